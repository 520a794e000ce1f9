asyncapi: 3.0.0
info:
  title: gridcredit
  version: 0.1.0
  description: 'What gridcredit reads and publishes. `credit` in an address is the default prefix.


    The schemas give each message''s shape. The rules that span fields, such as that a virtual needs a

    load zone, are in the manual''s page on events.

    '
defaultContentType: application/json
servers:
  local:
    host: 127.0.0.1:9092
    protocol: kafka
channels:
  bids:
    address: credit.bids
    messages:
      bid:
        name: bid
        summary: A transaction's whole curve in one market.
        payload:
          $ref: ./bid.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      bid_withdrawn:
        name: bid_withdrawn
        summary: Empties a transaction's curve in one market. A posted schedule stands.
        payload:
          $ref: ./bid_withdrawn.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
  dam:
    address: credit.dam
    messages:
      dam_schedule:
        name: dam_schedule
        summary: 'The MWh scheduled day-ahead: 0 if the bid was not accepted.'
        payload:
          $ref: ./dam_schedule.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
  rt:
    address: credit.rt
    messages:
      rt_schedule:
        name: rt_schedule
        summary: The MWh scheduled in real time, for the completed hour.
        payload:
          $ref: ./rt_schedule.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
  settlements:
    address: credit.settlements
    messages:
      settlement:
        name: settlement
        summary: The net amount of a day's transactions. It takes the place of their positions.
        payload:
          $ref: ./settlement.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      payment:
        name: payment
        summary: A payment against a scope's settlements.
        payload:
          $ref: ./payment.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
  customers:
    address: credit.customers
    messages:
      credit_support:
        name: credit_support
        summary: A customer's unsecured credit and collateral, in dollars.
        payload:
          $ref: ./credit_support.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      call_acknowledged:
        name: call_acknowledged
        summary: Someone has taken note of a collateral call. It changes no figure.
        payload:
          $ref: ./call_acknowledged.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
  market:
    address: credit.market
    messages:
      prices:
        name: prices
        summary: An hour's LBMP in $/MWh. Each location is a fact of its own.
        payload:
          $ref: ./prices.schema.json
      ham_closed:
        name: ham_closed
        summary: The HAM has closed for an hour, with these RTC prices by quarter hour at each bus.
        payload:
          $ref: ./ham_closed.schema.json
      closed_through:
        name: closed_through
        summary: From now on, bids, schedules and prices for days up to `day` are set aside as late.
        payload:
          $ref: ./closed_through.schema.json
      rates:
        name: rates
        summary: A month's credit support in $/MWh, by group.
        payload:
          $ref: ./rates.schema.json
      clock:
        name: clock
        summary: Today's date. The calculation reads it from here, and never from a clock.
        payload:
          $ref: ./clock.schema.json
  alerts:
    address: credit.alerts
    messages:
      alert:
        name: alert
        summary: A condition has begun or worsened, eased, or ended.
        payload:
          $ref: ./alert.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
  collateral-calls:
    address: credit.collateral-calls
    messages:
      collateral_call:
        name: collateral_call
        summary: A call for collateral, whole, as of one revision. The greatest revision of an id holds.
        payload:
          $ref: ./collateral_call.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
  requirements:
    address: credit.requirements
    messages:
      requirement:
        name: requirement
        summary: A customer's latest figures. The topic is compacted.
        payload:
          $ref: ./requirement.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
  dead-letters:
    address: credit.dead-letters
    messages:
      dead_letter:
        name: dead_letter
        summary: A message that was not applied, with its bytes, origin and cause.
        payload:
          $ref: ./dead_letter.schema.json
operations:
  receive-bids:
    action: receive
    channel:
      $ref: '#/channels/bids'
  receive-dam:
    action: receive
    channel:
      $ref: '#/channels/dam'
  receive-rt:
    action: receive
    channel:
      $ref: '#/channels/rt'
  receive-settlements:
    action: receive
    channel:
      $ref: '#/channels/settlements'
  receive-customers:
    action: receive
    channel:
      $ref: '#/channels/customers'
  receive-market:
    action: receive
    channel:
      $ref: '#/channels/market'
  send-alerts:
    action: send
    channel:
      $ref: '#/channels/alerts'
  send-collateral-calls:
    action: send
    channel:
      $ref: '#/channels/collateral-calls'
  send-requirements:
    action: send
    channel:
      $ref: '#/channels/requirements'
  send-dead-letters:
    action: send
    channel:
      $ref: '#/channels/dead-letters'
