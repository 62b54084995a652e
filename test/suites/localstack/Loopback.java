import java.net.InetAddress;

/** DynamoDB Local listens on every interface and has no flag against it. This agent makes "any address" mean 127.0.0.1. */
public class Loopback {
  public static void premain(String options) throws Exception {
    var field = InetAddress.class.getDeclaredField("impl");
    field.setAccessible(true);
    var impl = field.get(null);
    var any = impl.getClass().getDeclaredField("anyLocalAddress");
    any.setAccessible(true);
    any.set(impl, InetAddress.getLoopbackAddress());
  }
}
