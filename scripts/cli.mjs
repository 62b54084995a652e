// The command line from a checkout: installs and builds what is missing, then runs it in this same process,
// so that signals reach it.
import './install.mjs';
import { buildParts } from './build.mjs';

await buildParts(['local']);
// npm runs scripts at the package's root, but paths on the command line are the user's.
if (process.env.INIT_CWD && /^(cli|start)$/.test(process.env.npm_lifecycle_event ?? ''))
  process.chdir(process.env.INIT_CWD);
await import(new URL('../dist/cli.js', import.meta.url).href);
