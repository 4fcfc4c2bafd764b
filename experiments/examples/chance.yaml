# After Kumral's case, on a synthetic gold deposit of its size: 32,760 blocks, 10 realisations and
# five periods. The NPV and each period's gold must reach their minimum in 8 realisations of 10.
name: chance
seed: 1
restarts: 2
budget: {seconds: 10}

problems:
  gold:
    kind: schedule
    blocks:
      file: gold.csv
      tonnes: TONNES
      grades: {au: "AU_*"}
      quantities: {gold: tonnes * au}
    units: {au: {grade: g/t, price: g}}
    slope: {angle: 45}
    periods: 5
    discount_rate: 0.10
    prices: {au: 60}
    mining_cost: 2.5
    destinations:
      dump: {}
      mill: {cost: 14, recovery: {au: 0.9}}
    min_npv: {value: 140.0e6, investment: 120.0e6, reliability: 0.8}
    targets:
      - {at: mine, of: tonnes, min: 12.0e6, max: 12.0e6, penalty: 2}
      - {at: mill, of: tonnes, min: 4.5e6, max: 4.5e6, penalty: {under: 8, over: 25}}
      - {at: mill, of: gold, min: 2.1e6, reliability: 0.8}
    bound: {seconds: 10}

solvers:
  anneal: {method: anneal}
  kumral: {method: anneal, preset: kumral}
