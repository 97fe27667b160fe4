import sys

from Prog.exact import main

sys.exit(main())
