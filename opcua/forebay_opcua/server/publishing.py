"""The Subscription services (Part 4, 5.13). A session reaches only its own subscriptions."""

import secrets
from collections.abc import Callable, Iterator

from asyncua import ua

from forebay_opcua.security.access import ANONYMOUS
from forebay_opcua.server.encoding import EMPTY, UINT32, array, numbers
from forebay_opcua.server.limits import Limits
from forebay_opcua.server.pacing import Pacer
from forebay_opcua.server.request import Request
from forebay_opcua.server.sessions import Session
from forebay_opcua.server.subscription import Publish, PublishQueue, Subscription
from forebay_opcua.server.table import Table

_Status = ua.StatusCodes


class Publishing:
    def __init__(self, table: Table, limits: Limits, pacer: Pacer) -> None:
        self._table, self._limits, self._pacer = table, limits, pacer
        self._subscriptions: dict[int, Subscription] = {}
        self._publish_queues: dict[ua.NodeId, PublishQueue] = {}

    def __iter__(self) -> Iterator[Subscription]:
        return iter(self._subscriptions.values())

    def owned(self, number: int, session: ua.NodeId) -> Subscription:
        """Raises the status for a subscription that is not this session's."""
        subscription = self._subscriptions.get(number)
        if subscription is None or subscription.publish_queue.session.node_id != session:
            raise ua.uaerrors.BadSubscriptionIdInvalid
        subscription.reset_lifetime()
        return subscription

    def exists(self, number: int) -> bool:
        return number in self._subscriptions

    def session_closed(self, session: Session, with_subscriptions: bool) -> None:
        """Subscriptions that stay may be transferred until their lifetime ends."""
        if publish_queue := self._publish_queues.pop(session.node_id, None):
            publish_queue.refuse_all(_Status.BadSessionClosed)
            if with_subscriptions:
                for subscription in list(publish_queue.subscriptions.values()):
                    self._end(subscription)

    def end_all(self) -> None:
        for subscription in list(self):
            self._end(subscription)

    async def create(self, request: Request, session: Session) -> bytes:
        wanted, publish_queue = (
            request.body.decode(ua.CreateSubscriptionParameters),
            self._publish_queue(session),
        )
        if len(self._subscriptions) >= self._limits.subscriptions or self._is_full(publish_queue):
            raise ua.uaerrors.BadTooManySubscriptions
        while (number := secrets.randbelow(2**31 - 1) + 1) in self._subscriptions:
            pass
        subscription = Subscription(
            number, publish_queue, self._table, lambda expired: self._end(expired, _Status.BadTimeout)
        )
        self._subscriptions[number] = subscription
        subscription.enabled = wanted.PublishingEnabled
        return UINT32.pack(number) + subscription.set_timing(wanted, self._limits)

    async def modify(self, request: Request, session: Session) -> bytes:
        wanted = request.body.decode(ua.ModifySubscriptionParameters)
        return self.owned(wanted.SubscriptionId, session.node_id).set_timing(wanted, self._limits)

    async def set_mode(self, request: Request, session: Session) -> bytes:
        wanted = await request.body.parameters(
            ua.SetPublishingModeParameters, self._limits.subscriptions, self._pacer
        )

        def switch(subscription: Subscription) -> None:
            subscription.enabled = wanted.PublishingEnabled

        return numbers([self._apply(number, session, switch) for number in wanted.SubscriptionIds]) + EMPTY

    async def delete(self, request: Request, session: Session) -> bytes:
        wanted = await request.body.parameters(
            ua.DeleteSubscriptionsParameters, self._limits.subscriptions, self._pacer
        )
        return numbers([self._apply(number, session, self._end) for number in wanted.SubscriptionIds]) + EMPTY

    async def publish(self, request: Request, session: Session) -> None:
        """Queues the request. It is answered with the next notification or keep-alive."""
        acknowledgements = request.body.decode(ua.PublishParameters).SubscriptionAcknowledgements
        publish_queue = self._publish_queue(session)
        publish_queue.accept(
            Publish(request, [_acknowledge(each, publish_queue) for each in acknowledgements])
        )

    async def republish(self, request: Request, session: Session) -> bytes:
        wanted = request.body.decode(ua.RepublishParameters)
        kept = self.owned(wanted.SubscriptionId, session.node_id).unacknowledged
        if wanted.RetransmitSequenceNumber not in kept:
            raise ua.uaerrors.BadMessageNotAvailable
        return kept[wanted.RetransmitSequenceNumber]

    async def transfer(self, request: Request, session: Session) -> bytes:
        wanted = await request.body.parameters(
            ua.TransferSubscriptionsParameters, self._limits.subscriptions, self._pacer
        )
        publish_queue = self._publish_queue(session)
        results = []
        for number in wanted.SubscriptionIds:
            subscription = self._subscriptions.get(number)
            if subscription is None:
                results.append(UINT32.pack(_Status.BadSubscriptionIdInvalid) + EMPTY)
            elif refusal := self._transfer_refusal(subscription, publish_queue):
                results.append(UINT32.pack(refusal) + EMPTY)
            else:
                subscription.move_to(publish_queue)
                subscription.reset_lifetime()
                if wanted.SendInitialValues:
                    subscription.resend()
                results.append(UINT32.pack(_Status.Good) + numbers(list(subscription.unacknowledged)))
        return array(results) + EMPTY

    def _transfer_refusal(self, subscription: Subscription, publish_queue: PublishQueue) -> int:
        """Anonymous clients are told apart only by their certificates."""
        old, new = subscription.publish_queue.session, publish_queue.session
        if old is new:
            return 0
        certificate = new.connection.channel.certificate
        same_application = certificate is not None and certificate == old.connection.channel.certificate
        if new.caller.name != old.caller.name or (new.caller.name == ANONYMOUS and not same_application):
            return _Status.BadUserAccessDenied
        return _Status.BadTooManySubscriptions if self._is_full(publish_queue) else 0

    def _is_full(self, publish_queue: PublishQueue) -> bool:
        return len(publish_queue.subscriptions) >= self._limits.subscriptions_per_session

    def _apply(self, number: int, session: Session, action: Callable[[Subscription], None]) -> int:
        try:
            action(self.owned(number, session.node_id))
        except ua.UaStatusCodeError as error:
            return int(error.code)
        return _Status.Good

    def _publish_queue(self, session: Session) -> PublishQueue:
        if session.closed:
            raise ua.uaerrors.BadSessionClosed
        if session.node_id not in self._publish_queues:
            self._publish_queues[session.node_id] = PublishQueue(session, self._limits)
        return self._publish_queues[session.node_id]

    def _end(self, subscription: Subscription, reason: int | None = None) -> None:
        del self._subscriptions[subscription.number]
        subscription.close(reason)


def _acknowledge(acknowledgement: ua.SubscriptionAcknowledgement, publish_queue: PublishQueue) -> int:
    subscription = publish_queue.subscriptions.get(acknowledgement.SubscriptionId)
    if subscription is None:
        return _Status.BadSubscriptionIdInvalid
    known = subscription.unacknowledged.pop(acknowledgement.SequenceNumber, None)
    return _Status.Good if known else _Status.BadSequenceNumberUnknown
