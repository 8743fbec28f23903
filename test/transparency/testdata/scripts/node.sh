# needs: node
cat >work.js <<'END'
const { execSync, fork } = require('child_process'), fs = require('fs'), http = require('http');
const { Worker } = require('worker_threads'), { once } = require('events');
(async () => {
  if (process.send) return process.send('from a child', () => process.disconnect());
  console.log(execSync('echo from a shell').toString().trim());
  console.log((await once(fork(__filename), 'message'))[0]);
  console.log((await once(new Worker('require("worker_threads").parentPort.postMessage(7)', { eval: true }), 'message'))[0]);
  const watcher = fs.watch('.'), changed = once(watcher, 'change');
  await fs.promises.writeFile('file', 'x'.repeat(1 << 20));
  console.log((await changed)[1]); watcher.close();
  const server = http.createServer((_, reply) => fs.createReadStream('file').pipe(reply)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const [reply] = await once(http.get({ host: '127.0.0.1', port: server.address().port, agent: false }), 'response');
  let size = 0;
  for await (const part of reply) size += part.length;
  console.log(size); server.close();
})();
END
node work.js
