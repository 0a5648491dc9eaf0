import { Injectable, Logger, Module, type OnApplicationShutdown } from '@nestjs/common';
import { createClient } from 'got-through';

@Injectable()
export class PaymentsApi implements OnApplicationShutdown {
  private readonly logger = new Logger(PaymentsApi.name);

  readonly client = createClient({
    baseUrl: process.env.PAYMENTS_URL,
    onEvent: (event) => event.type === 'failure' && this.logger.warn(event.error.message),
  });

  onApplicationShutdown(): Promise<void> {
    return this.client.close();
  }
}

@Injectable()
export class Checkout {
  constructor(private readonly payments: PaymentsApi) {}

  async charge(order: { id: string; cents: number }): Promise<void> {
    await this.payments.client.post('/charges', { json: { amount: order.cents }, idempotencyKey: `order-${order.id}` });
  }
}

@Module({ providers: [PaymentsApi, Checkout], exports: [Checkout] })
export class PaymentsModule {}
