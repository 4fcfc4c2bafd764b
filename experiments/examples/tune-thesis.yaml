# Hanemaaijer (2018) found his temperature and penalty factor by trial and error.
# `pitlab tune` searches them, on a synthetic bench like his first case.
name: tune-thesis
seed: 1
restarts: 8                      # chains in a trial, unless racing drops it first
budget: {moves: 30000}

problems:
  bench:
    kind: dig-limits
    blocks: {file: bench.csv, tonnes: 1, grades: {au: U}}
    mining_unit: [3, 3]
    prices: {au: 50}
    mining_cost: 1000
    destinations:
      waste: {}
      plant: {cost: 1000, recovery: {au: 0.8}}

solvers:
  thesis: {method: anneal, preset: hanemaaijer}

tune:
  trials: 30
  search:
    solvers.thesis.start_temperature: {low: 100, high: 2.0e5, log: true}
    solvers.thesis.penalty_factor: {low: 200, high: 20000, log: true}
    solvers.thesis.cooling: [linear, quadratic]
