"""From a study or batch file to a checked study and its decision space.

Start at `study.py`. It reads a `Document` from `toml_file.py`, checks it against `settings.py` and
the model's own keys, and lets `mistakes.py` word whatever is wrong.
"""
