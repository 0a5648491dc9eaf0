const { entries } = require('../entries.cjs');
const scenario = require('../scenario.cjs');

scenario.run(entries, process.argv.slice(2)).then(console.log);
