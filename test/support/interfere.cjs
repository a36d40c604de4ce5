// Preloaded into the built command, to make something go wrong at an exact moment.
// INTERFERE is "FUNCTION CALL SIGNAL": the process gets the signal just before that call of a function of node:fs.
// Or it is "worker": each worker thread is ended as it starts.
const fs = require('node:fs');
const { isMainThread } = require('node:worker_threads');

const [name, call, signal] = process.env.INTERFERE.split(' ');

if (isMainThread && name === 'worker') process.on('worker', (worker) => worker.terminate());
else if (isMainThread) {
  const owner = name.endsWith('Sync') ? fs : fs.promises;
  const original = owner[name];
  let calls = 0;
  owner[name] = (...args) => {
    if (++calls === Number(call)) process.kill(process.pid, signal);
    return original(...args);
  };
  require('node:module').syncBuiltinESMExports();
}
