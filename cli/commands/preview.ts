import type { Command } from 'commander';
import { parseInput } from '../../shared/core/schema.ts';
import { preview, previewRequestSchema } from '../../shared/schedule/preview.ts';
import { calendarFrom, clientFor, examples, numberFrom, scheduleFrom } from '../support/arguments.ts';
import { sayJson, warn } from '../support/output.ts';
import { sayPreview } from '../support/say-preview.ts';

export function addPreviewCommand(program: Command): void {
  program
    .command('preview')
    .description("show a schedule's next fire times, with no server")
    .argument('<schedule>', 'a cron expression, an RRULE, or any schedule as JSON')
    .option('--tz <zone>', 'its time zone (default: UTC)')
    .option('--dialect <dialect>', 'unix, quartz, spring or eventbridge')
    .option('--from <time>', 'count from this time, and not from now')
    .option('-n, --count <n>', 'how many', numberFrom(1, 1000), 10)
    .option(
      '--calendar <calendar>',
      'times to exclude: a calendar as JSON, or the name of one that the scheduler stores',
    )
    .addHelpText(
      'after',
      examples('preview "0 0 9 ? * MON#1" --tz Europe/Paris', 'preview "FREQ=MONTHLY;BYDAY=-1FR" -n 3'),
    )
    .action(async function (this: Command, text: string): Promise<void> {
      const { tz, dialect, from, count, calendar, json } = this.optsWithGlobals();
      const schedule = { timeZone: 'UTC', ...scheduleFrom(text, { tz, dialect }) };
      const request = parseInput(previewRequestSchema, {
        schedule,
        startAt: from,
        count,
        calendar: calendarFrom(calendar),
      });
      const answer =
        typeof request.calendar === 'string'
          ? await (await clientFor(this)).preview(request)
          : preview(request, {
              now: Math.ceil(Date.now() / 1000) * 1000,
              misfireThresholdMs: 60_000,
              lookup: () => undefined,
            });
      if (answer.fireTimes.length === 0) process.exitCode = 1;
      if (json) {
        sayJson(answer);
        return;
      }
      warn(answer.warnings);
      sayPreview(answer, request.schedule.timeZone);
    });
}
