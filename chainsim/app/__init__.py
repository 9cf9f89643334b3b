"""`chainsim app`: files in, answer out. It adds no logic to the commands that it runs.

`uploads` keeps the files on disk, and `inputs` how each `input` is read: by `previews`, in a
`child` process, and perhaps by one of the `saved_readings`. `studies` turns the inputs and a
`forms` form into commands, which `jobs` runs in another child and `shells` spells for the user.
`session` holds all that, and `routes` serves it as `views`.
"""
