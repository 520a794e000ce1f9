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
      bid_batch:
        name: bid_batch
        summary: Bids, revisions and withdrawals that enter the book together if they fit, or not at all.
        payload:
          $ref: ./bid_batch.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      tcc_authorization:
        name: tcc_authorization
        summary: The dollars that a customer has asked to be able to bid or nominate in a TCC auction.
        payload:
          $ref: ./tcc_authorization.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      tcc_bid:
        name: tcc_bid
        summary: A bid or nomination to purchase a TCC, or an offer to sell one.
        payload:
          $ref: ./tcc_bid.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      eta_conversion:
        name: eta_conversion
        summary: What converting an expired ETA into Historic Fixed Price TCCs may cost after an auction.
        payload:
          $ref: ./eta_conversion.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      icap_authorization:
        name: icap_authorization
        summary: The dollars that a customer has asked to be able to bid in an ICAP auction.
        payload:
          $ref: ./icap_authorization.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
  customers:
    address: credit.customers
    messages:
      bidding_suspension:
        name: bidding_suspension
        summary: An analyst stops, or lets go on, a customer's batches in one market. No figure changes.
        payload:
          $ref: ./bidding_suspension.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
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
      customer_profile:
        name: customer_profile
        summary: A customer's legal name and contacts. It changes no figure.
        payload:
          $ref: ./customer_profile.schema.json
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
      cure_confirmed:
        name: cure_confirmed
        summary: An analyst vouches for the fall that has ended a shortfall, so its call is cured at once.
        payload:
          $ref: ./cure_confirmed.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      call_disputed:
        name: call_disputed
        summary: The customer disputes part of a call. The amount called and the due date stand.
        payload:
          $ref: ./call_disputed.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      call_extended:
        name: call_extended
        summary: The customer is given longer to meet a call.
        payload:
          $ref: ./call_extended.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      call_note:
        name: call_note
        summary: A note for the desk's own staff.
        payload:
          $ref: ./call_note.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      call_notice_sent:
        name: call_notice_sent
        summary: The mail server took the notice of one revision of a call.
        payload:
          $ref: ./call_notice_sent.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      retraction:
        name: retraction
        summary: The customer's events with this id count as never sent. It cannot itself be retracted.
        payload:
          $ref: ./retraction.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      icap_position:
        name: icap_position
        summary: A customer's MW of UCAP for a month. Each location's include the Localities within it.
        payload:
          $ref: ./icap_position.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      energy_terms:
        name: energy_terms
        summary: Whether a customer has a prepayment agreement, and its estimates while it is new.
        payload:
          $ref: ./energy_terms.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      rmr_obligation:
        name: rmr_obligation
        summary: The repayment term of a former RMR Generator or Interim Service Provider.
        payload:
          $ref: ./rmr_obligation.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      dadrp_projection:
        name: dadrp_projection
        summary: A projected monthly average of accepted MWh, used from `day` if there is no history.
        payload:
          $ref: ./dadrp_projection.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      dsasp_resource:
        name: dsasp_resource
        summary: A Demand Side Resource that may be scheduled for ancillary services.
        payload:
          $ref: ./dsasp_resource.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      tcc_award:
        name: tcc_award
        summary: A TCC bought or sold. A sale has a `tcc` of its own, and leaves the purchase standing.
        payload:
          $ref: ./tcc_award.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      grandfathered_tcc:
        name: grandfathered_tcc
        summary: A TCC that came from no auction. It counts only in the mark-to-market.
        payload:
          $ref: ./grandfathered_tcc.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      collateral_instrument:
        name: collateral_instrument
        summary: Cash, a letter of credit or a surety bond. It adds to the collateral of `credit_support`.
        payload:
          $ref: ./collateral_instrument.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      collateral_return:
        name: collateral_return
        summary: Collateral has gone back to the customer. A later statement of its amount allows for
          it.
        payload:
          $ref: ./collateral_return.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      collateral_request:
        name: collateral_request
        summary: An order that waits for a second analyst. It changes no figure; retract it to decline
          it.
        payload:
          $ref: ./collateral_request.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      credit_allocation:
        name: credit_allocation
        summary: The dollars of credit support set aside for single markets. The others share the rest.
        payload:
          $ref: ./credit_allocation.schema.json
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
      ucap_purchase:
        name: ucap_purchase
        summary: 'An amount for UCAP: an auction award, a load shift between LSEs, or an adjustment.'
        payload:
          $ref: ./ucap_purchase.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      ucap_payment:
        name: ucap_payment
        summary: A payment against what is owed for UCAP.
        payload:
          $ref: ./ucap_payment.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      energy_charge:
        name: energy_charge
        summary: A day's charges for Energy and Ancillary Services, without external transactions.
        payload:
          $ref: ./energy_charge.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      energy_month:
        name: energy_month
        summary: A month's total for Energy and Ancillary Services, from which the Basis Amount is chosen.
        payload:
          $ref: ./energy_month.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      wtsc_month:
        name: wtsc_month
        summary: A month's Wholesale Transmission Service Charges, of all Transmission Owners together.
        payload:
          $ref: ./wtsc_month.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      monthly_settlement:
        name: monthly_settlement
        summary: 'One version of a month''s whole settlement: the new total, and not the change.'
        payload:
          $ref: ./monthly_settlement.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      rmr_repayment:
        name: rmr_repayment
        summary: All that has been repaid for one month. Anything beyond its obligation pays other months.
        payload:
          $ref: ./rmr_repayment.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      dadrp_month:
        name: dadrp_month
        summary: The MWh of a provider's accepted Demand Reduction Bids in a month.
        payload:
          $ref: ./dadrp_month.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      tcc_payment:
        name: tcc_payment
        summary: The ISO has received payment for a TCC, or for one year of a two-year TCC.
        payload:
          $ref: ./tcc_payment.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      congestion_rent:
        name: congestion_rent
        summary: A day's net Congestion Rents on all of a customer's TCCs, as billed.
        payload:
          $ref: ./congestion_rent.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
      congestion_payment:
        name: congestion_payment
        summary: A payment against Congestion Rents.
        payload:
          $ref: ./congestion_payment.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
  market:
    address: credit.market
    messages:
      market_retraction:
        name: market_retraction
        summary: The market's events with this id count as never sent. It cannot itself be retracted.
        payload:
          $ref: ./market_retraction.schema.json
      dismissal:
        name: dismissal
        summary: Someone has looked at messages that were set aside, and they are to stay uncounted.
        payload:
          $ref: ./dismissal.schema.json
      history_load:
        name: history_load
        summary: Past events are being sent in bulk, so figures are in flux and calls must wait.
        payload:
          $ref: ./history_load.schema.json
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
      places:
        name: places
        summary: The PTIDs of some names. Names that share a PTID, and the PTID itself, are one place.
        payload:
          $ref: ./places.schema.json
      feed_status:
        name: feed_status
        summary: A feed of market data has stopped working, or works again. No figure reads it.
        payload:
          $ref: ./feed_status.schema.json
      icap_spot_auction:
        name: icap_spot_auction
        summary: The date and the demand curves of a month's ICAP Spot Market Auction.
        payload:
          $ref: ./icap_spot_auction.schema.json
      icap_monthly_prices:
        name: icap_monthly_prices
        summary: The clearing prices that one Monthly Auction set for one month, in $/kW-month.
        payload:
          $ref: ./icap_monthly_prices.schema.json
      true_up_caps:
        name: true_up_caps
        summary: The market-wide maximums of the two average true-ups, in percent.
        payload:
          $ref: ./true_up_caps.schema.json
      reference_bus_price:
        name: reference_bus_price
        summary: A month's average Day-Ahead LBMP at the NYISO Reference Bus, in $/MWh.
        payload:
          $ref: ./reference_bus_price.schema.json
      ancillary_prices:
        name: ancillary_prices
        summary: A day's hourly prices of Spinning Reserves and Regulation. `null` is an unknown price.
        payload:
          $ref: ./ancillary_prices.schema.json
      reserve_activations:
        name: reserve_activations
        summary: The number of reserve activations on each day of a month. A day left out had none.
        payload:
          $ref: ./reserve_activations.schema.json
      tcc_round:
        name: tcc_round
        summary: A round of a Sub-Auction, or a monthly reconfiguration auction, is complete.
        payload:
          $ref: ./tcc_round.schema.json
      tcc_price:
        name: tcc_price
        summary: A path's clearing price in a round, in $/MW for the term, or the proxy assigned for it.
        payload:
          $ref: ./tcc_price.schema.json
      tcc_nodal_prices:
        name: tcc_nodal_prices
        summary: A round's price and zone at each point. A path's price is its POW's less its POI's.
        payload:
          $ref: ./tcc_nodal_prices.schema.json
      congestion_prices:
        name: congestion_prices
        summary: A day's congestion by point, in $/MW. A TCC earns its POW's less its POI's.
        payload:
          $ref: ./congestion_prices.schema.json
      affiliated_group:
        name: affiliated_group
        summary: Affiliates, and the most unsecured credit that each may use of their one cap.
        payload:
          $ref: ./affiliated_group.schema.json
      auction_closed:
        name: auction_closed
        summary: An auction is over after `day`, and its bids and authorizations then need no credit.
        payload:
          $ref: ./auction_closed.schema.json
      rule_set:
        name: rule_set
        summary: The rule files that lie over the shipped rules. The latest set is in force.
        payload:
          $ref: ./rule_set.schema.json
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
  bid-decisions:
    address: credit.bid-decisions
    messages:
      bid_decision:
        name: bid_decision
        summary: The answer to a batch of bids. The first on the topic for a customer and batch holds.
        payload:
          $ref: ./bid_decision.schema.json
        bindings:
          kafka:
            key:
              type: string
              description: The customer, in UTF-8, partitioned by murmur2.
operations:
  receive-bids:
    action: receive
    channel:
      $ref: '#/channels/bids'
  receive-customers:
    action: receive
    channel:
      $ref: '#/channels/customers'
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
  send-bid-decisions:
    action: send
    channel:
      $ref: '#/channels/bid-decisions'
