import type { Handler, Hooks, ListenerHandler } from 'escapement';

export interface Services {
  charge(payment: { customer: unknown; cents: unknown; month: string; idempotencyKey: string }): Promise<unknown>;
  page(message: string): unknown;
}

/** Make your payment provider's and your pager's clients here. It runs once in each worker. */
export const hooks: Hooks<Services> = {
  setup: (): Services => ({ charge: async (payment) => console.log('Charging', payment), page: console.error }),
};

export const charge: Handler<Services> = async ({
  runId,
  scheduledAt,
  data: { customer, cents },
  deps,
}): Promise<string> => {
  // The month comes from the fire and not from the clock, and the run's id makes a repeat harmless.
  const month = scheduledAt.slice(0, 7);
  await deps.charge({ customer, cents, month, idempotencyKey: runId });
  return `Billed ${month}.`;
};

export const alert: ListenerHandler<Services> = ({ job, run, deps }): unknown =>
  deps.page(`Billing ${job?.name} gave up after ${run?.attempts} attempts: ${run?.error?.split('\n')[0]}`);
