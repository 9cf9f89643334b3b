"""The simpy engine.

`engine` wires up one `agent` a stage. Agents send call-offs and shipments through `pipelines`,
and ask the `dispatcher` for shared resources. They report to `monitors`, from whose log `results`
takes the measures.
"""
