import pickle
import runpy

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import GridSearchCV
from support import MARKUP, ROOT

from chromaudit.audit import ConsistencyFilter, audit
from chromaudit.fitting import compare


@pytest.mark.slow
def test_it_keeps_and_weighs_as_the_audit_does(com, com_fuzzy):
    model, pairs = ConsistencyFilter(settings={"checks": ["fuzzy"]}), com_fuzzy.pairs
    assert model.fit_predict(com).tolist() == np.where(pairs["kept"], 1, -1).tolist()
    expected = pairs["consistency"].fillna(0.5).where(pairs["kept"], 0)
    np.testing.assert_array_equal(model.sample_weight_, expected)


def test_arrays_clone_and_pickle(pairs):
    model = clone(ConsistencyFilter("cie94", threshold=0.4))
    X, y = model.fit_resample(pairs.to_numpy()[:, :6], pairs["dv"].to_numpy())
    cleaned = audit(pairs, formula="cie94", settings={"step2": {"threshold": 0.4}}).cleaned
    np.testing.assert_array_equal(np.column_stack([X, y]), cleaned[pairs.columns])
    assert len(X) < 60
    assert pickle.loads(pickle.dumps(model)).score(pairs) == model.score(pairs)


def imblearn_pipeline():
    """imbalanced-learn can lag behind the newest scikit-learn, and then cannot be imported."""
    return pytest.importorskip("imblearn.pipeline", exc_type=ImportError)


def test_a_pipeline_drops_rows_in_fitting_only(pairs):
    X, y = pairs.drop(columns="dv"), pairs["dv"]
    pipeline = imblearn_pipeline().make_pipeline(ConsistencyFilter(), DummyRegressor())
    predicted = pipeline.fit(X, y).predict(X)
    assert predicted == pytest.approx([audit(pairs).cleaned["dv"].mean()] * 60)


@pytest.mark.slow
def test_grid_search_on_the_filter_alone(com):
    search = GridSearchCV(ConsistencyFilter(), {"formula": ["oklab", "ciede2000"]}, cv=2)
    assert search.fit(com.sample(600, random_state=0)).best_params_ == {"formula": "ciede2000"}


@pytest.mark.slow
def test_results_show_in_a_notebook_as_text(pairs):
    shown = audit(pairs.assign(subset=MARKUP))._repr_html_()
    assert ("60 pairs" in shown, "<img src=x" in shown) == (True, False)
    assert "<td>cie76</td>" in compare(pairs, ["cie76"])._repr_html_()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "printed"), [("clean_a_dataset", "418 pairs"), ("filter_before_fitting", "fdr")]
)
def test_examples_run(name, printed, capsys):
    runpy.run_path(ROOT / "examples" / f"{name}.py")
    assert printed in capsys.readouterr().out
