"""Which Heston model made these quotes, and how sure can we be? Name a file to fit your own."""

import sys

from made_up import spx_quotes

import vrpjax as vj

chain = vj.read_chain(sys.argv[1] if len(sys.argv) > 1 else spx_quotes())
fit = vj.calibrate(vj.Heston(), chain)
print(fit.summary())
print(*vj.write_report(fit, "chain_report"), sep="\n")
