"""One way to present an answer.

An answer builds one `Document` from the parts in `blocks`. `terminal`, `page` and `workbook` each
render any document, and know nothing of what it is about.
"""
