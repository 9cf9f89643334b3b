"""A local page of sliders.

`controls` says what can be moved. A `case` is a scenario of the `catalogue` with its controls
moved, `outcome` works out what is drawn of it, and `app` serves both to the page.
"""
