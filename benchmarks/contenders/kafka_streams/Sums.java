import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigDecimal;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.concurrent.CountDownLatch;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StoreQueryParameters;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.QueryableStoreTypes;
import org.apache.kafka.streams.state.Stores;

/**
 * Parses each event, and adds its MWh and amounts to its customer's sum in RocksDB, exactly once.
 *
 * <p>Arguments: KAFKA PREFIX COUNT TOPIC... It has one stream thread, as a monitor has one. It is
 * timed from its first message until the transaction that holds its last is committed.
 */
public class Sums implements Processor<byte[], byte[], Void, Void> {
    private static final String STORE = "sums";
    private static final ObjectMapper JSON = new ObjectMapper();
    private static final CountDownLatch ALL_SEEN = new CountDownLatch(1);
    private static long events, seen, size;
    private static double began, cpuAtStart;

    private ProcessorContext<Void, Void> context;
    private KeyValueStore<String, Long> sums;

    @Override
    public void init(ProcessorContext<Void, Void> context) {
        this.context = context;
        sums = context.getStateStore(STORE);
    }

    @Override
    public void process(Record<byte[], byte[]> record) {
        if (seen == 0) {
            began = now();
            cpuAtStart = cpu();
        }
        JsonNode event = parse(record.value());
        String customer = event.path("customer").asText();
        Long before = sums.get(customer);
        sums.put(customer, (before == null ? 0 : before) + thousandths(event));
        size += record.value().length;
        if (++seen == events) {
            context.commit(); // Waiting out the interval would not be work.
            ALL_SEEN.countDown();
        }
    }

    private static JsonNode parse(byte[] value) {
        try {
            return JSON.readTree(value);
        } catch (IOException error) {
            throw new UncheckedIOException(error);
        }
    }

    private static long thousandths(JsonNode node) {
        long sum = thousandthsOf(node.get("mwh")) + thousandthsOf(node.get("amount"));
        for (JsonNode child : node) {
            if (child.isContainerNode()) {
                sum += thousandths(child);
            }
        }
        return sum;
    }

    private static long thousandthsOf(JsonNode figure) {
        return figure == null ? 0 : new BigDecimal(figure.asText()).movePointRight(3).longValue();
    }

    /** Tuned for a backlog: large fetches, a cache before RocksDB, and a commit each second. */
    private static Properties settings(String kafka, String application) {
        Properties settings = new Properties();
        settings.put("bootstrap.servers", kafka);
        settings.put("application.id", application);
        settings.put("processing.guarantee", "exactly_once_v2");
        settings.put("num.stream.threads", 1);
        settings.put("commit.interval.ms", 1000);
        settings.put("statestore.cache.max.bytes", 64 << 20);
        settings.put("max.task.idle.ms", -1);
        settings.put("buffered.records.per.partition", 20_000);
        settings.put("poll.ms", 10);
        settings.put("consumer.max.poll.records", 10_000);
        settings.put("consumer.max.partition.fetch.bytes", 4 << 20);
        settings.put("consumer.receive.buffer.bytes", -1);
        settings.put("consumer.fetch.max.wait.ms", 100);
        return settings;
    }

    public static void main(String[] arguments) throws Exception {
        String kafka = arguments[0], application = arguments[1] + "-streams";
        events = Long.parseLong(arguments[2]);
        String[] topics = List.of(arguments).subList(3, arguments.length).toArray(String[]::new);
        var bytes = Serdes.ByteArray().deserializer();
        var store = Stores.keyValueStoreBuilder(
            Stores.persistentKeyValueStore(STORE), Serdes.String(), Serdes.Long());
        Topology topology = new Topology()
            .addSource("events", bytes, bytes, topics)
            .addProcessor("sum", Sums::new, "events")
            .addStateStore(store.withCachingEnabled(), "sum");
        KafkaStreams streams = new KafkaStreams(topology, settings(kafka, application));
        streams.setStateListener((state, earlier) -> {
            if (state == KafkaStreams.State.ERROR) {
                Runtime.getRuntime().halt(1);
            }
        });
        Admin admin = Admin.create(Map.of("bootstrap.servers", kafka));
        committed(admin, application); // So that connecting is not timed.
        streams.start();
        ALL_SEEN.await();
        while (committed(admin, application) < events) {
            Thread.sleep(5);
        }
        double ended = now(), cpu = cpu() - cpuAtStart;
        System.out.println(JSON.writeValueAsString(Map.of(
            "began", began, "ended", ended, "cpu", cpu, "size", size, "sums", stored(streams))));
        Runtime.getRuntime().halt(0);
    }

    private static long committed(Admin admin, String group) throws Exception {
        var offsets = admin.listConsumerGroupOffsets(group).partitionsToOffsetAndMetadata().get();
        return offsets.values().stream().mapToLong(each -> each.offset()).sum();
    }

    private static Map<String, Long> stored(KafkaStreams streams) {
        var kind = QueryableStoreTypes.<String, Long>keyValueStore();
        Map<String, Long> found = new HashMap<>();
        try (var all = streams.store(StoreQueryParameters.fromNameAndType(STORE, kind)).all()) {
            all.forEachRemaining(each -> found.merge(each.key, each.value, Long::sum));
        }
        return found;
    }

    private static double now() {
        return System.currentTimeMillis() / 1e3;
    }

    private static double cpu() {
        return ProcessHandle.current().info().totalCpuDuration().orElseThrow().toNanos() / 1e9;
    }
}
