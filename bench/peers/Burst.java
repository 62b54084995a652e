// Arguments: quartz or db-scheduler, the database's port, the port to run through, fires, threads.
// Prints the milliseconds from the due time until the last fire has started.
import com.github.kagkarlsson.scheduler.SchedulerClient;
import com.github.kagkarlsson.scheduler.task.CompletionHandler;
import com.github.kagkarlsson.scheduler.task.helper.Tasks;
import com.github.kagkarlsson.scheduler.task.schedule.FixedDelay;
import com.zaxxer.hikari.HikariDataSource;
import java.sql.Connection;
import java.sql.SQLException;
import java.time.Duration;
import java.time.Instant;
import java.util.*;
import java.util.concurrent.CountDownLatch;
import org.quartz.*;
import org.quartz.impl.StdSchedulerFactory;
import org.quartz.utils.ConnectionProvider;
import org.quartz.utils.DBConnectionManager;

public class Burst {
  static CountDownLatch left;

  public static class Empty implements Job {
    public void execute(JobExecutionContext context) { left.countDown(); }
  }

  public static void main(String[] args) throws Exception {
    int fires = Integer.parseInt(args[3]), threads = Integer.parseInt(args[4]);
    left = new CountDownLatch(fires);
    HikariDataSource direct = pool(args[1], 2), measured = pool(args[2], threads + 5);
    long due = System.currentTimeMillis() + 8000 + fires * 3L;
    if (args[0].equals("quartz")) quartz(direct, measured, fires, threads, due);
    else dbScheduler(direct, measured, fires, threads, due);
    if (System.currentTimeMillis() > due - 500) throw new IllegalStateException("The jobs were not all stored before they were due.");
    left.await();
    System.out.println("MS " + (System.currentTimeMillis() - due));
    Runtime.getRuntime().halt(0);
  }

  static HikariDataSource pool(String port, int size) {
    var pool = new HikariDataSource();
    pool.setJdbcUrl("jdbc:postgresql://127.0.0.1:" + port + "/postgres?user=postgres");
    pool.setMaximumPoolSize(size);
    return pool;
  }

  static void run(HikariDataSource pool, String sql) throws SQLException {
    try (var connection = pool.getConnection()) { connection.createStatement().execute(sql); }
  }

  static void quartz(HikariDataSource direct, HikariDataSource measured, int fires, int threads, long due) throws Exception {
    run(direct, new String(Scheduler.class.getResourceAsStream("impl/jdbcjobstore/tables_postgres.sql").readAllBytes()));
    var jobs = new HashMap<JobDetail, Set<? extends Trigger>>();
    for (int index = 0; index < fires; index++) {
      var trigger = TriggerBuilder.newTrigger().startAt(new Date(due)).withSchedule(SimpleScheduleBuilder.repeatHourlyForever()).build();
      jobs.put(JobBuilder.newJob(Empty.class).build(), Set.of(trigger));
    }
    var loader = quartzOn("direct", direct, 1);
    loader.scheduleJobs(jobs, false);
    loader.shutdown();
    run(direct, "analyze");
    quartzOn("measured", measured, threads).start();
  }

  static Scheduler quartzOn(String name, HikariDataSource pool, int threads) throws SchedulerException {
    DBConnectionManager.getInstance().addConnectionProvider(name, new ConnectionProvider() {
      public Connection getConnection() throws SQLException { return pool.getConnection(); }
      public void initialize() {}
      public void shutdown() {}
    });
    var properties = new Properties();
    Map.of(
      "scheduler.instanceId", "AUTO",
      "scheduler.batchTriggerAcquisitionMaxCount", "" + threads,
      "threadPool.threadCount", "" + threads,
      "jobStore.class", "org.quartz.impl.jdbcjobstore.JobStoreTX",
      "jobStore.driverDelegateClass", "org.quartz.impl.jdbcjobstore.PostgreSQLDelegate",
      "jobStore.dataSource", name,
      "jobStore.isClustered", "true",
      "jobStore.acquireTriggersWithinLock", "true",
      "jobStore.misfireThreshold", "3600000"
    ).forEach((key, value) -> properties.put("org.quartz." + key, value));
    return new StdSchedulerFactory(properties).getScheduler();
  }

  static void dbScheduler(HikariDataSource direct, HikariDataSource measured, int fires, int threads, long due) throws Exception {
    run(direct, """
      drop table if exists scheduled_tasks;
      create table scheduled_tasks (task_name text, task_instance text, task_data bytea, execution_time timestamptz not null,
        picked boolean not null, picked_by text, last_success timestamptz, last_failure timestamptz, consecutive_failures int,
        last_heartbeat timestamptz, version bigint not null, priority smallint, primary key (task_name, task_instance));
      create index on scheduled_tasks (execution_time)""");
    var task = Tasks.custom("empty", Void.class).execute((instance, context) -> {
      left.countDown();
      return new CompletionHandler.OnCompleteReschedule<Void>(FixedDelay.ofHours(1));
    });
    var client = SchedulerClient.Builder.create(direct, task).build();
    for (int index = 0; index < fires; index++) client.scheduleIfNotExists(task.instance("j" + index), Instant.ofEpochMilli(due));
    run(direct, "analyze");
    com.github.kagkarlsson.scheduler.Scheduler.create(measured, task)
      .threads(threads).pollingInterval(Duration.ofMillis(50)).pollUsingLockAndFetch(1.0, 4.0).build().start();
  }
}
