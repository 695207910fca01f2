"""Audit Witt's pairs, read why some are suspect, and save the cleaned data with a report."""

from chromaudit.audit import audit
from chromaudit.loaders import load
from chromaudit.reports import save

result = audit(load("witt"), policy="both")
print(result)
print(result.findings.query("check == 'samples'")["message"].iloc[0])
save(result, "witt-cleaned", overwrite=True)
