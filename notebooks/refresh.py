"""Run the lessons and store their outputs: `python notebooks/refresh.py [NOTEBOOK ...]`."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
import zmq
from nbclient import NotebookClient
from nbclient.exceptions import CellTimeoutError

# Each cell sets the timer again, and it runs on while the kernel is idle.
DUMP_STACKS = (
    "get_ipython().events.register('pre_run_cell', lambda _, file=open({path!r}, 'w'): "
    "__import__('faulthandler').dump_traceback_later({seconds}, file=file))"
)


def execute(notebook: nbformat.NotebookNode, seconds_a_cell: int = 600) -> None:
    """Run every cell, and keep only what a reader can see without a kernel.

    A cell that takes too long fails, with the stack of each of the kernel's threads.
    """
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        stacks = Path(folder, "stacks.txt")
        dump = DUMP_STACKS.format(path=str(stacks), seconds=0.9 * seconds_a_cell)
        client = NotebookClient(
            notebook,
            timeout=seconds_a_cell,
            record_timing=False,
            extra_arguments=[f"--IPKernelApp.exec_lines={dump}"],
            on_notebook_start=lambda notebook: check_for_replies_on_send(client.kc.shell_channel),
        )
        try:
            client.execute()
        except CellTimeoutError as error:
            error.add_note(f"The kernel's threads:\n{stacks.read_text(errors='replace')}")
            raise
    notebook.metadata.pop("widgets", None)
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [each for each in cell.outputs if not (is_widget(each) or is_bar(each))]


def check_for_replies_on_send(channel) -> None:
    """Keep nbclient from sleeping through the end of a cell that has sliders.

    It answers their output on the socket on which it awaits the cell's reply, with a send that
    goes round asyncio. ZeroMQ signals a new message only once, and such a send uses up the signal:
    a reply that has just come then lies unread until the time-out. Asking for the socket's events
    makes pyzmq look again.
    """
    send = channel.send

    def send_and_check(message: dict) -> None:
        send(message)
        channel.socket.get(zmq.EVENTS)

    channel.send = send_and_check


def is_widget(output: nbformat.NotebookNode) -> bool:
    return "application/vnd.jupyter.widget-view+json" in output.get("data", {})


def is_bar(output: nbformat.NotebookNode) -> bool:
    """A slow machine shows progress, on one line that it writes over. A warning ends its line."""
    text = output.get("text", "")
    return output.get("name") == "stderr" and text.startswith("\r") and "\n" not in text


if __name__ == "__main__":
    for path in sys.argv[1:] or sorted(Path(__file__).parent.glob("*.ipynb")):
        lesson = nbformat.read(path, as_version=4)
        execute(lesson)
        nbformat.write(lesson, path)
        print(f"Refreshed {path}")
