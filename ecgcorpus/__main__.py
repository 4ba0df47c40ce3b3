import sys

from ecgcorpus.cli import main

sys.exit(main())
