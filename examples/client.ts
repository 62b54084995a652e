// With a scheduler running: npx tsx examples/client.ts
import { EscapementClient } from 'escapement/client';

const scheduler = new EscapementClient();
await scheduler.jobs.put('greet', { target: { type: 'handler', name: 'hello' } });

await scheduler.enqueue('greet', { name: 'now' });
const reminder = await scheduler.runLater('greet', { hours: 24 }, { name: 'tomorrow' });
console.log(`The reminder is due at ${reminder.nextFireAt}.`);

for await (const run of scheduler.runs.list({ job: 'greet' })) console.log(run.scheduledAt, run.state);
