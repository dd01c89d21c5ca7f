using DcMicrogrid.Grid.Files;

namespace DcMicrogrid.Grid;

/// <summary>Finds registers that overlap or do not exist, and types too small for a limit.</summary>
internal sealed class RegisterMapCheck(Topology topology)
{
    private const int WholeRegister = 0xFFFF;

    private readonly Dictionary<Register, List<Claim>> _claims = [];

    /// <summary>The first fault of each microgrid that has one.</summary>
    public static IEnumerable<(int Row, string Cause)> Faults(Topology topology)
    {
        var check = new RegisterMapCheck(topology);
        for (int row = 0; row < topology.Count; row++)
        {
            var map = RegisterMap.Of(topology, row);
            foreach (var point in map.Points)
            {
                if ((check.Place(row, map.UnitId, point) ?? check.RangeFault(row, point)) is { } cause)
                {
                    yield return (row, cause);
                    break;
                }
            }
        }
    }

    private string? Place(int row, int unit, RegisterPoint point)
    {
        string name = NameOf(row, point);
        if (point.End > ushort.MaxValue + 1)
        {
            return $"the {name} register would end at {point.End - 1}, past the last Modbus address, 65535";
        }

        var claim = new Claim(row, name, point.Bit is { } bit ? 1 << bit : WholeRegister, IsScale: false);
        for (int address = point.Address; address < point.End; address++)
        {
            if (Take(unit, point.Table, address, claim) is { } overlap)
            {
                return overlap;
            }
        }

        return point.ScaleRegister is { } scale
            ? Take(unit, point.Table, scale, new(row, $"{name} scale_register", WholeRegister, IsScale: true))
            : null;
    }

    /// <summary>One microgrid's signals may share a scale register, or use different bits of one register.</summary>
    private string? Take(int unit, RegisterTable table, int address, Claim claim)
    {
        var key = new Register(topology.DeviceOf(claim.Row), unit, (int)table, address);
        if (!_claims.TryGetValue(key, out var claims))
        {
            _claims[key] = claims = [];
        }

        foreach (var other in claims)
        {
            bool compatible = (other.IsScale && claim.IsScale) || (other.Bits & claim.Bits) == 0;
            if (other.Row != claim.Row || !compatible)
            {
                return $"{claim.Name} overlaps {other.Name} at register {address} of unit {unit}";
            }
        }

        claims.Add(claim);
        return null;
    }

    private string? RangeFault(int row, RegisterPoint point)
    {
        string name = NameOf(row, point);
        string type = Words.Of(point.Type);
        if (point is { Signal: Signal.Charge, ScaleRegister: null, Step: >= 1 })
        {
            return $"{name} is a share from 0 to 1, so as {type} it needs a scale, such as 0.01 for per cent";
        }

        foreach (double limit in RegisterMap.LimitsOf(point.Signal, topology.Microgrids[row]))
        {
            double raw = limit / point.Factor;
            if (raw > point.RawRange.Max || raw < point.RawRange.Min)
            {
                string remedy = raw < 0 && point.RawRange.Min == 0 ? "use a signed type" : "use a larger scale or type";
                return $"{name} cannot hold {limit} as {type} with scale {point.Scale}: {remedy}";
            }
        }

        return null;
    }

    private string NameOf(int row, RegisterPoint point) => $"{topology.Microgrids[row].Id}'s {Words.Of(point.Signal)}";

    private sealed record Register(Endpoint? Device, int Unit, int Table, int Address);

    private sealed record Claim(int Row, string Name, int Bits, bool IsScale);
}
