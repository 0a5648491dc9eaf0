import { entries } from '../entries.mjs';
import scenario from '../scenario.cjs';

scenario.run(entries, process.argv.slice(2)).then(console.log);
