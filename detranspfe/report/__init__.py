"""Result folders in, figures and HTML out.

`build` scores the plan once, as a `study`. Each of the `sections` turns that into words, tables and
`figures`. The `gallery` saves the figures, and `page` renders the sections with the `templates`.
"""
