"""The API, on a running server."""

import io
import json
import socket
from pathlib import Path

import pandas as pd
import pytest
import schemathesis
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import MARKUP, ROOT, sample_pairs

from chromaudit.service.tasks import COLLECTIONS

CSV = sample_pairs().to_csv(index=False)
QUICK = {"checks": ["fuzzy"]}


@pytest.mark.slow
def test_an_upload_gives_what_the_command_gives(server, cli):
    Path("mine.csv").write_text(CSV)
    answer = server.send("audits", CSV, settings={"formula": "cie94"})
    assert answer.status_code == 202
    assert answer.headers["location"] == f"/api/v1/audits/{answer.json()['id']}"
    job = server.when(f"audits/{answer.json()['id']}", "done", "failed")
    command = cli("audit", "mine.csv", "--formula", "cie94", "--out", "o", "--workbook", "--json")
    # Messages differ only where they name an option.
    worded = dict.fromkeys(["assumed", "warnings", "notices", "actions"])
    assert job["summary"] | worded == command.json | worded
    files = {name: server.http.get(server.url + url) for name, url in job["files"].items()}
    assert set(files) == {path.name for path in Path("o").iterdir()}
    assert files["cleaned.csv"].content == Path("o/cleaned.csv").read_bytes()
    assert len(pd.read_parquet(io.BytesIO(files["pairs.parquet"].content))) == 60
    assert "sandbox" in files["report.html"].headers["content-security-policy"]
    assert server.http.get(f"audits/{job['id']}/files/..%2Finput%2Fmine.csv").status_code == 404
    assert server.http.get(f"fits/{job['id']}").status_code == 404


@pytest.mark.slow
def test_the_other_kinds_of_job(server):
    strips = (ROOT / "tests/data/strips-red.csv").read_text()
    filters = {"filters": ("mine.csv", "filter,X,Y,Z\na,16.4,2.8,88.55\nb,2.78,2.94,3.39\n")}
    urls = [
        server.submit("comparisons", dataset="leeds", settings={"formulas": "cie76,ciede2000"}),
        server.submit("fits", strips, settings={"draws": 100, "centre": "red"}),
        server.submit("mismatches", "filter_0,filter_90,theta,sd\na,b,40,0.5\n", files=filters),
    ]
    compared, fitted, matched = (server.when(url, "done", "failed")["summary"] for url in urls)
    assert compared["formulas"][0]["stress"] == pytest.approx(19.25, abs=0.005)
    assert fitted["fits"][0]["parameters"]["g1"]["estimate"] == pytest.approx(0.1905, abs=0.002)
    assert matched["matches"] == 1


@pytest.mark.parametrize(
    "text", [CSV + "50,0,0,51,0,oops,1\n", "L1,a1,b1,L2,a2,b2,dv\n5,0,0,6,0,0,0"]
)
def test_a_bad_file_fails_with_the_commands_message(server, cli, text):
    Path("mine.csv").write_text(text)
    error = server.run("audits", text)["error"]
    expected = cli("audit", "mine.csv", "--json").json["error"]
    assert (error["code"], error["problems"]) == ("input", expected["problems"])
    assert error["message"].splitlines()[0] == expected["message"].splitlines()[0]


def test_a_message_names_the_json_key_or_the_pages_control(server):
    text = "X1,Y1,Z1,X2,Y2,Z2,dv\n20,20,20,21,20,20,1\n"
    for wording, named in (("api", '"white"'), ("page", "“Reference white”")):
        message = server.run("previews", text, wording=wording)["summary"]["error"]
        assert named in message
        assert "--" not in message


def test_markup_and_odd_names_stay_text(server):
    text = sample_pairs().assign(subset=MARKUP, pair_id="=1+1" + MARKUP).to_csv(index=False)
    job = server.run("audits", text, "../../~<img src=x>é.csv", settings=QUICK)
    assert job["name"] == job["summary"]["inputs"][0]["source"] == "_<img src=x>é.csv"
    assert MARKUP in json.dumps(job["summary"]["subsets"])
    report = server.http.get(server.url + job["files"]["report.html"])
    assert "<img src=x" not in report.text
    assert report.headers["content-disposition"] == 'inline; filename="report.html"'
    assert server.run("previews", CSV, "com")["summary"]["rows"] == 60


def test_a_request_cannot_name_a_path_or_a_url(server, tmp_path):
    mine = tmp_path / "mine.csv"
    mine.write_text(CSV)
    saved = tmp_path / "formula.json"
    saved.write_text(
        '{"format_version": 1, "kind": "formula", "formula": "cie76", "parameters": {}}'
    )
    for collection, fields in (
        ("audits", {"dataset": str(mine)}),
        ("audits", {"dataset": f"{server.url}/api/v1/health"}),
        ("audits", {"dataset": "witt", "reading": {"samples": str(mine)}}),
        ("audits", {"dataset": "witt", "reading": {"manifest": str(mine)}}),
        ("audits", {"dataset": "witt", "settings": {"formula": str(saved)}}),
        ("comparisons", {"dataset": "witt", "settings": {"formulas": [str(saved)]}}),
        ("fits", {"dataset": "witt", "settings": {"against": str(tmp_path)}}),
        ("fits", {"dataset": "witt", "settings": {"audit": {"formula": str(saved)}}}),
    ):
        assert server.send(collection, **fields).status_code == 422, fields


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"dataset": "com", "settings": "[1]"},
        {"dataset": "com", "settings": "{"},
        {"dataset": "com", "settings": "[" * 5000},
        {"dataset": "com", "settings": {"fdr": 7}},
        {"dataset": "com", "settings": {"formula": "\ud800"}},
        {"dataset": "com", "reading": {"white": 5, "encoding": "\0"}},
    ],
)
def test_bad_settings_are_refused_at_once(server, fields):
    answer = server.send("audits", **fields)
    assert answer.status_code == 422
    assert len(answer.json()["error"]["message"]) > 20


def test_listing_cancelling_and_deleting(server):
    urls = [server.submit("fits", dataset="com", settings={"draws": 100_000}) for _ in range(3)]
    first = server.http.get("jobs?limit=2").json()
    second = server.http.get(server.url + first["next"]).json()
    assert [server.url + job["url"] for job in first["jobs"] + second["jobs"][:1]] == urls[::-1]
    server.when(urls[0], "running")
    assert server.http.post(f"{urls[0]}/cancel").json()["error"]["code"] == "cancelled"
    assert server.http.post(f"{urls[0]}/cancel").status_code == 409
    assert [server.http.delete(url).status_code for url in [*urls, urls[0]]] == [204] * 3 + [404]
    assert server.run("audits", CSV, settings=QUICK)["status"] == "done"


def test_host_and_origin_are_checked(server):
    def status(**headers):
        return server.http.get("health", headers=headers).status_code

    assert status(origin=server.url) == status(host="localhost:1") == 200
    assert status(host="other.example") == status(host="other.example@localhost") == 400
    assert status(origin="http://other.example") == status(origin="null") == 403


@pytest.mark.parametrize("declared", [True, False])
def test_an_oversized_upload_is_refused_before_it_ends(server, declared):
    part = (
        b'--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n' + b"1" * 2**20
    )
    head = "POST /api/v1/audits HTTP/1.1\r\nHost: localhost\r\n"
    head += "Content-Type: multipart/form-data; boundary=b\r\n"
    head += (
        f"Content-Length: {10**10}\r\n\r\n" if declared else "Transfer-Encoding: chunked\r\n\r\n"
    )
    with socket.create_connection(("127.0.0.1", server.http.base_url.port), 30) as connection:
        connection.sendall(head.encode() + b"%x\r\n%b\r\n" % (len(part), part) * (not declared))
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


@pytest.fixture
def api(server):
    return schemathesis.openapi.from_dict(server.http.get(f"{server.url}/openapi.json").json())


@pytest.mark.slow
def test_no_request_that_openapi_describes_gives_a_server_error(server, api):
    checks = schemathesis.checks
    checks.load_all_checks()
    wanted = [checks.not_a_server_error, checks.response_schema_conformance]
    wanted += [checks.status_code_conformance]
    operations = [each.ok() for each in api.get_all_operations()]
    assert len(operations) == 6 * len(COLLECTIONS) + 7
    for operation in operations:
        modes = (
            operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode
        )

        @settings(max_examples=12, suppress_health_check=list(HealthCheck))
        @given(st.one_of(*modes))
        def probe(case):
            answer = case.call_and_validate(base_url=server.url, checks=wanted)
            if answer.status_code == 202:
                server.http.delete(server.url + answer.json()["url"])

        probe()
