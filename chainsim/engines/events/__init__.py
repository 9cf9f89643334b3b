"""The simpy engine.

`engine` wires up one `agent` a stage. Agents send `messages` through `pipelines` and report to
`monitors`, from whose log `results` takes the measures. Those that share resources ask the
`dispatcher` before they order.
"""
