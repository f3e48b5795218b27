"""The rules of a question, a class each. `model/rules.py` lists them in `KINDS`."""
