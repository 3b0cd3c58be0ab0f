import sys

from fatview.cli.main import main

sys.exit(main())
