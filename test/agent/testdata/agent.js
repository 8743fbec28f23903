// A stand-in agent: asks the model for a command, runs it, and reports back.
// Node gives a child socket pairs.
const fs = require('fs'), http = require('http'), { spawn } = require('child_process');

const ask = report => new Promise((resolve, reject) => {
  const headers = { authorization: process.env.MODEL_API_KEY };
  http.request(process.argv[2], { method: 'POST', headers, agent: false }, reply => {
    let text = '';
    reply.on('data', d => text += d).on('end', () => resolve(text));
  }).on('error', reject).end(JSON.stringify(report));
});

const run = command => new Promise(resolve => {
  if (command.startsWith('read ')) {
    return fs.readFile(command.slice(5), 'utf8', (err, text) => resolve({ status: err ? 1 : 0, output: err ? err.code : text }));
  }
  const child = spawn('sh', ['-c', 'exec 2>&1; ' + command]);
  let output = '';
  child.stdout.on('data', d => output += d);
  child.on('close', status => resolve({ status, output }));
});

(async () => {
  for (let command = await ask({}); command; command = await ask(await run(command))) {
    fs.appendFileSync(process.env.HOME + '/.myagent/history', command + '\n');
  }
})();
