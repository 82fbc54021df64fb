import sys

from pyqc.cli.main import main

sys.exit(main())
