using System.Net;
using System.Net.Sockets;
using DcMicrogrid.Grid;
using DcMicrogrid.Grid.Files;

namespace DcMicrogrid.Modbus.Protocol;

/// <summary>Another program already listens at an address.</summary>
internal sealed class AddressInUseException(Endpoint address) : IOException($"cannot listen on {address}: the port is in use");

/// <summary>Dialling and listening, alike for Modbus and for the agents.</summary>
internal static class Sockets
{
    /// <summary>Connects, looking the name up afresh each time.</summary>
    public static async Task<NetworkStream> ConnectAsync(Endpoint server, CancellationToken cancel)
    {
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        try
        {
            await socket.ConnectAsync(await AddressesOfAsync(server.Host, cancel), server.Port, cancel);
            return new(socket, ownsSocket: true);
        }
        catch
        {
            socket.Dispose();
            throw;
        }
    }

    /// <summary>
    /// A host's addresses with IPv4 first, which is also the one that a listener binds. Windows lists ::1 first for
    /// localhost, and takes two seconds to find that nothing listens there.
    /// </summary>
    public static async Task<IPAddress[]> AddressesOfAsync(string host, CancellationToken cancel) =>
        IPAddress.TryParse(host, out var literal) ? [literal] : Ipv4First(await Dns.GetHostAddressesAsync(host, cancel));

    public static IPAddress[] Ipv4First(IPAddress[] addresses) => addresses.Length > 0
        ? [.. addresses.OrderBy(ip => ip.AddressFamily != AddressFamily.InterNetwork)]
        : throw new SocketException((int)SocketError.NoData);

    /// <summary>The local address to bind, waiting for as long as its name does not resolve.</summary>
    /// <param name="address">As the user gave it.</param>
    /// <param name="whyLoopbackOnly">If set, any address beyond loopback is refused with these words.</param>
    /// <param name="note">Told once that the name does not resolve.</param>
    /// <param name="stop">Ends the wait.</param>
    public static async Task<IPEndPoint> ResolveAsync(Endpoint address, string? whyLoopbackOnly, Action<string> note, CancellationToken stop)
    {
        IPAddress? ip;
        for (bool first = true; !IPAddress.TryParse(address.Host, out ip) && (ip = await LookUpAsync(address.Host, stop)) is null; first = false)
        {
            if (first)
            {
                note($"{address.Host} does not resolve yet; trying again every second");
            }

            await Task.Delay(1000, stop);
        }

        return whyLoopbackOnly is null || IPAddress.IsLoopback(ip)
            ? new(ip, address.Port)
            : throw new InputException($"refusing to listen on {address}, which is beyond loopback: {whyLoopbackOnly}");
    }

    public static Socket Listen(IPEndPoint local)
    {
        var socket = new Socket(local.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
        try
        {
            socket.Bind(local);
            socket.Listen(1024);
            return socket;
        }
        catch (SocketException e)
        {
            socket.Dispose();
            bool isForeign = e.SocketErrorCode == SocketError.AddressNotAvailable;
            string hint = isForeign ? " It is not an address of this machine: see --bind." : "";
            throw e.SocketErrorCode == SocketError.AddressAlreadyInUse
                ? new AddressInUseException(new(local.Address.ToString(), local.Port))
                : new InputException($"cannot listen on {local}: {e.Message}.{hint}");
        }
    }

    /// <summary>Hands each client to <paramref name="serve"/>, which must close it, until stopped. Then closes the listener.</summary>
    public static async Task AcceptAsync(Socket listener, Func<NetworkStream, Task> serve, CancellationToken stop)
    {
        using (listener)
        {
            while (!stop.IsCancellationRequested)
            {
                try
                {
                    var client = await listener.AcceptAsync(stop);
                    client.NoDelay = true;
                    _ = Task.Run(() => serve(new(client, ownsSocket: true)), CancellationToken.None);
                }
                catch (OperationCanceledException)
                {
                    return;
                }
                catch (SocketException)
                {
                    // A client gave up, or descriptors ran out. Either passes.
                    await Task.Delay(50, CancellationToken.None);
                }
            }
        }
    }

    private static async Task<IPAddress?> LookUpAsync(string host, CancellationToken stop)
    {
        try
        {
            return (await AddressesOfAsync(host, stop))[0];
        }
        catch (SocketException)
        {
            return null;
        }
    }
}
