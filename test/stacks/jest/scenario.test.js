const { entries } = require('../entries.cjs');
const { cases } = require('../scenario.cjs');

test.each(Object.keys(cases))('%s', (name) => cases[name](entries), 60_000);
