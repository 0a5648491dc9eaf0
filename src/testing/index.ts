export { resetClients, skipWaits } from './clients.js';
export { startFakePostmark } from './fake-postmark/index.js';
export { startFaultServer } from './fault-server.js';

export type { FakeDelivery, FakePostmark, FakePostmarkFault, FakePostmarkOptions } from './fake-postmark/index.js';
export type { FaultServer, FaultStep, RecordedRequest } from './fault-server.js';
