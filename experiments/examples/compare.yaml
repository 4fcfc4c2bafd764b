# Three methods on one mine, with the same seeds and the same time. After `pitlab run`,
# `pitlab compare` says which differences are real.
name: compare
seed: 1
restarts: 8
budget: {seconds: 2}

problems:
  gold:
    kind: schedule
    blocks: {file: gold.csv, tonnes: TONNES, grades: {au: "AU_*"}}
    holdout: 30
    slope: {angle: 45}
    periods: 5
    discount_rate: 0.10
    prices: {au: 60}
    mining_cost: 2.5
    routing: cutoff
    destinations:
      dump: {}
      mill: {cost: 14, recovery: {au: 0.9}}
    targets:
      - {at: mine, of: tonnes, max: 6.0e6}
      - {at: mill, of: tonnes, min: 2.0e6, max: 2.2e6, penalty: 15, name: mill feed}

solvers:
  anneal: {method: anneal}
  ant-colony: {method: ant-colony}
  toposort: {method: toposort}
