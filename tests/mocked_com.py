"""Calls our functions through xlwings' Windows code, with nothing but pywin32 replaced. Run in a process of its own."""

import ctypes
import io
import json
import sys
from unittest.mock import MagicMock

import xlwings


def main():
    com = "pythoncom pywintypes win32api win32con win32gui win32process win32timezone win32com win32com.client"
    sys.modules.update({name: MagicMock() for name in [*com.split(), "xlwings._win32patch", "xlwings.com_server"]})
    sys.modules["pywintypes"].TimeType = type("TimeType", (), {})
    sys.modules["pywintypes"].com_error = type("com_error", (Exception,), {})
    sys.modules["pythoncom"].__file__ = "pythoncom.dll"
    ctypes.oledll = ctypes.windll = ctypes.PyDLL = MagicMock()
    from xlwings import _xlwindows, udfs

    xlwings.engines.add(xlwings.Engine(impl=_xlwindows.engine))
    xlwings.engines.active = xlwings.engines["excel"]
    xlwings.func, xlwings.arg = udfs.xlfunc, udfs.xlarg
    from kragten import udf

    book = MagicMock(FullName=sys.argv[1]) if sys.argv[1:] else None
    udfs.Dispatch = lambda given: given
    calls = json.load(sys.stdin)
    results = [udfs.call_udf("kragten.udf", name, arguments, book, MagicMock()) for name, arguments in calls]
    udfs.generate_vba_wrapper("kragten.udf", udf, vba := io.StringIO(), MagicMock())
    described = [getattr(udf, name).__xlfunc__ for name in udf.__all__]
    texts = [part["doc"] for function in described for part in (function["ret"], *function["args"])]
    print(json.dumps({"results": results, "vba": vba.getvalue(), "help": texts}))


if __name__ == "__main__":
    main()
