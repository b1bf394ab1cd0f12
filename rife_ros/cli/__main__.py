import sys

from rife_ros.cli.main import main

sys.exit(main())
