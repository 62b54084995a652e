# yaml-language-server: $schema=../../dist/job-file.schema.json
# Bills each customer on their own day, at 09:00 their time, and tells someone if that fails.
# Try it: npm start -- --jobs examples/billing/jobs.yaml --handlers examples/billing/handlers.ts
calendars:
  - { name: weekends-in-paris, type: weekly, days: [SAT, SUN], timeZone: Europe/Paris }

jobs:
  - group: billing
    name: customer-1
    target: &charge { type: handler, name: charge }
    data: { customer: 1, cents: 4900 }
    retry: &patiently { maxAttempts: 4, backoffSeconds: 600, factor: 3, maxBackoffSeconds: 21600 }
    triggers:
      # The 25th, or the working day before.
      - schedule: { type: cron, expression: "0 9 25 * *", timeZone: Europe/Paris }
        calendar: weekends-in-paris
        ifExcluded: previousDay
        # After an outage every month is still billed, each with its own date.
        misfire: fireAll

  - group: billing
    name: customer-2
    target: *charge
    data: { customer: 2, cents: 12900 }
    retry: *patiently
    triggers:
      # The last day of the month.
      - schedule: { type: cron, expression: "0 0 9 L * ?", timeZone: America/New_York }
        misfire: fireAll

listeners:
  - name: billing-failed
    events: [run.failed, run.timedOut, run.lost]
    match: { jobGroup: billing }
    target: { type: handler, name: alert }
