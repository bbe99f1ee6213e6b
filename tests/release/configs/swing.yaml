# A year's gas contract at a fixed price. The buyer takes up to 6 units a day, and from 1,300 to 1,900 in all.
# Each unit is resold at the day's price. See docs/stocks.md.
roval: 1
name: A take-or-pay swing contract
source: Inputs of Bardou, Bouthemy and Pagès (arXiv 0705.2110), with 365 dates.

params:
  strike: 20

factors:
  price: {process: log_ou, expected: 20, speed: 4, volatility: 70%}

discount: {rate: 0, compounding: continuous}
horizon: {years: 364 / 365, decisions_per_year: 365}

decisions:
  stocks:
    taken: {max: 1900, initial: 0, final: {min: 1300}}
  actions:
    take:
      amount: {max: 6}
      changes: {taken: amount}
      payoff: amount * (price - strike)

scenarios:
  no_minimum: {decisions.stocks.taken.final: null}
