"""Runs a script as `python script` would, and tells the tracer if it fails.

mpi4py calls MPI_Finalize as the interpreter ends, which waits for the other ranks. Without this, a rank that has
failed would look like one that has finished early.
"""
import os
import sys


def report(error, trace):
    import ctypes
    import json
    import traceback

    frames = [[frame.filename, frame.name, frame.lineno or 0] for frame in reversed(traceback.extract_tb(trace))]
    failure = {"frames": frames}
    if isinstance(error, SystemExit):
        failure["code"] = error.code & 255 if isinstance(error.code, int) else 1
    else:
        failure["message"] = "".join(traceback.format_exception_only(type(error), error)).strip()
        failure["mpi"] = type(error).__module__ == "mpi4py.MPI"
    sys.stdout.flush()
    ctypes.CDLL(None).rankscope_python_failed(json.dumps(failure).encode())


def run():
    from importlib.machinery import SourceFileLoader

    del sys.argv[0]
    path = os.path.abspath(sys.argv[0])
    sys.path[0] = os.path.dirname(os.path.realpath(path))
    # Held here, since this module's globals go with it.
    run.starter = sys.modules["__main__"]
    main = sys.modules["__main__"] = type(sys)("__main__")
    main.__file__ = path
    main.__builtins__ = sys.modules["builtins"]
    main.__loader__ = SourceFileLoader("__main__", path)
    try:
        with open(path, "rb") as file:
            source = file.read()
        exec(compile(source, path, "exec"), main.__dict__)
    except SystemExit as error:
        if error.code not in (None, 0):
            if not isinstance(error.code, int):
                print(error.code, file=sys.stderr)
                error.code = 1
            report(error, error.__traceback__.tb_next)
        raise
    except BaseException as error:
        trace = error.__traceback__.tb_next
        sys.excepthook(type(error), error.with_traceback(trace), trace)
        report(error, trace)
        sys.exit(1)


run()
