# The comparisons of Hanemaaijer's thesis (2018), on a synthetic bench like its first case.
# Each solver varies one module of the thesis's base case. `pitlab compare` then says which
# differences are more than luck.
name: dig-limits
seed: 1
restarts: 8
budget: {moves: 30000}           # about what the thesis's runs took

problems:
  bench: &bench
    kind: dig-limits
    blocks: {file: bench.csv, tonnes: 1, grades: {au: U}}
    mining_unit: [3, 3]          # cells along x, along y
    prices: {au: 50}
    mining_cost: 1000
    destinations:
      waste: {}
      plant: {cost: 1000, recovery: {au: 0.8}}
  unit-size: *bench
  processing-cost: *bench

solvers:
  default: {method: anneal, budget: {moves: 2e6}}
  base: {method: anneal, preset: hanemaaijer}
  cooling: &one-module {method: anneal, preset: hanemaaijer, problems: [bench]}
  start: {<<: *one-module, start: pre-optimised}
  greedy: {<<: *one-module, start: pre-optimised, greedy: true}
  perturbation: *one-module
  penalty: *one-module

grid:
  solvers.cooling.cooling: [quadratic, exponential, trigonometric]
  solvers.start.start_temperature: [100000, 5000]
  solvers.perturbation.perturbation: [best, boundary]
  solvers.penalty.penalty: [misfit-sum, combined]
  problems.unit-size.mining_unit: [[2, 2], [5, 3], [5, 5]]
  problems.processing-cost.destinations.plant.cost: [2500, 5000]
