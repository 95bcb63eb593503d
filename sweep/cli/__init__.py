"""The `sweep` command."""


def main() -> None:
    # Imported here because every local worker process imports this module again.
    from sweep.cli.app import run_and_exit

    run_and_exit()
