using System.Text.RegularExpressions;
using Akka.Actor;
using Akka.Actor.Internal;
using Akka.Configuration;
using DcMicrogrid.Grid.Files;

namespace DcMicrogrid.Runtime.Remoting;

/// <summary>
/// A process has two actor systems. The agents' is plain Akka.Remote, watches nobody and so is never quarantined.
/// The cluster's can be downed, removed and started afresh, as Akka.Cluster demands after a fault, without control
/// noticing.
/// </summary>
internal static partial class ActorSystems
{
    public const string Name = "dcmg";

    private static readonly TimeSpan StartPatience = TimeSpan.FromSeconds(30);

    public static ActorSystem Create(Gateway gateway, ChannelKind channel, Config overrides)
    {
        var config = overrides.WithFallback(Resource(channel == ChannelKind.Control ? "control" : "cluster"))
            .WithFallback(Resource("common"));
        if (overrides.IsEmpty)
        {
            // Only the user's settings can turn Akka's own log on, and its logger takes time to start.
            config = ConfigurationFactory.ParseString("akka.loggers = []").WithFallback(config);
        }

        ActorSystem Make()
        {
            // ActorSystem.Create does just this, after it has loaded the XML stack to look for an App.config.
            var system = new ActorSystemImpl(
                Name, config, BootstrapSetup.Create().WithConfig(config).And(new GatewaySetup(gateway, channel)));
            system.Start();
            return system;
        }

        if (overrides.IsEmpty)
        {
            return Make();
        }

        // Given a setting that it cannot use, Akka may throw, or may wait for ever.
        try
        {
            return Task.Factory.StartNew(Make, TaskCreationOptions.LongRunning)
                .WaitAsync(StartPatience)
                .GetAwaiter()
                .GetResult();
        }
        catch (Exception e)
        {
            throw new InputException(
                $"Akka.NET does not start with the settings of --akka-config: {e.GetBaseException().Message}");
        }
    }

    /// <summary>Reads a user's HOCON, which then takes precedence over the built-in settings.</summary>
    public static Config ReadOverrides(string? path)
    {
        try
        {
            var overrides = path is null ? Config.Empty : ConfigurationFactory.ParseString(SourceText.Read(path).Text);
            string[] faults = overrides.IsEmpty
                ? []
                : [.. Misfits(overrides, Defaults(), "").Select(fault => $"{path}: {fault}")];
            return faults.Length == 0 ? overrides : throw new InputException(string.Join('\n', faults));
        }
        catch (Exception e) when (e is not InputException)
        {
            throw new InputException($"{path}: not valid HOCON: {e.Message}");
        }
    }

    private static Config Defaults() => Resource("cluster").WithFallback(Resource("common"))
        .WithFallback(
            ConfigurationFactory.FromResource<Akka.Cluster.Cluster>("Akka.Cluster.Configuration.Cluster.conf"))
        .WithFallback(
            ConfigurationFactory.FromResource<Akka.Remote.RemoteSettings>("Akka.Remote.Configuration.Remote.conf"))
        .WithFallback(ConfigurationFactory.Default());

    /// <summary>The settings that do not start with a number, though their defaults do.</summary>
    private static IEnumerable<string> Misfits(Config given, Config defaults, string prefix)
    {
        foreach (var (name, value) in given.AsEnumerable())
        {
            string key = prefix + name;
            if (value.IsObject())
            {
                foreach (string misfit in Misfits(value.ToConfig(), defaults, key + "."))
                {
                    yield return misfit;
                }
            }
            else if (value.GetString() is { } text
                && defaults.HasPath(key)
                && defaults.GetString(key) is [>= '0' and <= '9', ..] usual
                && !Quantity().IsMatch(text))
            {
                yield return $"{key} is {Words.Quote(text)}, and must be a value like its default, {usual}";
            }
        }
    }

    [GeneratedRegex(@"^(-?[0-9.]+ *[a-zA-Z]*|off|infinite)$")]
    private static partial Regex Quantity();

    private static Config Resource(string name) =>
        ConfigurationFactory.FromResource($"DcMicrogrid.Runtime.Remoting.{name}.conf", typeof(ActorSystems).Assembly);
}
