"""The program's entry. Ctrl-C is in hand before anything slow is imported."""

import os
import signal
import sys


def launch() -> None:
    interrupted: list[int] = []

    def interrupt(number: int, _: object) -> None:
        interrupted.append(number)
        raise KeyboardInterrupt

    def end() -> None:
        try:
            os.write(2, b"interrupted\n")
        finally:
            os._exit(128 + signal.SIGINT)

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    # In a finaliser or a callback the interrupt would be printed, and then ignored.
    sys.unraisablehook = lambda lost: end() if interrupted else sys.__unraisablehook__(lost)
    try:
        from detranspfe.cli.main import main

        main()
    except SystemExit as ending:
        if interrupted and ending.code != 128 + signal.SIGINT:
            end()
        raise
    except BaseException:  # an import that is interrupted may fail in any way
        if interrupted:
            end()
        raise
    finally:
        if signal.getsignal(signal.SIGINT) is interrupt:
            signal.signal(signal.SIGINT, signal.SIG_DFL)


if __name__ == "__main__":
    launch()
