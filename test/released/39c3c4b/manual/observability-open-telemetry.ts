import { createClient } from 'got-through';
import { openTelemetry } from 'got-through/otel';

const api = createClient({ baseUrl: 'https://api.example.com', ...openTelemetry() });
