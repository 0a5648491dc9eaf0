import { postmarkTransport } from 'got-through/nodemailer';
import nodemailer from 'nodemailer';

declare const serverToken: string;

const mailer = nodemailer.createTransport(postmarkTransport({ serverToken }));
const { messageId, rejected } = await mailer.sendMail({
  from: 'Example Shop <shop@example.com>',
  to: 'ada@example.com',
  subject: 'Your receipt',
  html: '<p>Thank you for your order.</p>',
  attachments: [{ path: 'receipt.pdf' }],
  headers: { 'X-PM-Tag': 'receipt' },
});
