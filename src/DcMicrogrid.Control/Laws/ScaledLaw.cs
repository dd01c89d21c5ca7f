using DcMicrogrid.Control.Laws.Scaled;
using DcMicrogrid.Grid;

namespace DcMicrogrid.Control.Laws;

/// <summary>
/// The default law. It has the optimisation problem and the equilibria of Wang et al., and reaches them by solving
/// each line and each bus exactly in turn: the alternating direction method of multipliers, which is a primal–dual
/// method preconditioned by blocks. (S1) to (S9) are the equations in docs/algorithm.md.
/// </summary>
/// <remarks>
/// A round has two halves. Each <see cref="SharedLine"/> first turns what its two ends sent into an offer to this bus:
/// a power P̂ at the price λ, and a squared voltage v̂ with the pull γ. This class then finds the bus's best answer.
/// </remarks>
internal sealed class ScaledLaw : ControlLaw
{
    /// <summary>
    /// Generation, shed load and surplus resist a change by this share of the lines' z, so that a linear cost has one
    /// best answer.
    /// </summary>
    private const double SourceImpedance = 0.04;

    /// <summary>So does the price, for a bus at which everything is at its limit.</summary>
    private const double PriceAdmittance = 3e-4;

    /// <summary>
    /// A line at its rating ties price and voltage together: congestion pulls v up, and a higher v lets more power
    /// through.
    /// From this share of the rating on, v gets more weight and the price more admittance, or the two would chatter.
    /// </summary>
    private const double NearRating = 0.95;
    private const double RatingWeight = 2.5;
    private const double RatingAdmittance = 0.8;

    /// <summary>
    /// With no flow no loss lifts the voltage, so this share of π_L S / V₀² does. It moves a dispatch by at most about
    /// that share of S.
    /// </summary>
    private const double Lift = 1e-6;

    /// <summary>
    /// In the residual, v's step counts against V₀² with the first weight, and its gradient against all the pull on it
    /// with the second.
    /// </summary>
    private const double VoltageStepWeight = 100;
    private const double VoltagePullWeight = 1e-4;

    /// <summary>
    /// The pulls count for at most this many times those that lift the voltage. Where little flows, the tension around
    /// a loop would otherwise hide that the level has yet to climb.
    /// </summary>
    private const double MaxPullPerLift = 30;

    /// <summary>
    /// In the residual, prices count against π, or against this many times the loss price where that is less.
    /// </summary>
    private const double LossPriceWeight = 10;

    private readonly LineStates<LineState> _lines;
    private readonly BusBalance _balance = new();
    private LineTuning _tuning;

    public ScaledLaw(LawSetup setup)
        : base(setup)
    {
        _lines = PerLine<LineState>();
        _tuning = new(Network);
        _balance.Reserve(LineCount);
    }

    public static LawDefinition Definition { get; } =
        new("scaled", setup => new ScaledLaw(setup), [SentValue.Rho, SentValue.SentPower, SentValue.VoltageSquared])
        {
            FindsOptimum = true,
            Handles = LawFeatures.All,
        };

    /// <summary>The states of which the far end has a copy, with the two ends swapped.</summary>
    public (Offer Near, Offer Far) Shared(int slot) => (_lines[slot].Shared.Near, _lines[slot].Shared.Far);

    protected override bool OnReconfigure()
    {
        _tuning = new(Network);
        _balance.Reserve(LineCount);
        return true;
    }

    protected override void OnConnect(int slot)
    {
        _lines[slot].Shared = new(_tuning, Resistance(slot));
        _lines[slot].Sent = new(RhoAt(Price), PowerKw: 0, VoltageSquared);
    }

    protected override LineValues Send(int slot)
    {
        var sent = _lines[slot].Sent;
        return new(sent.Rho, sent.PowerKw, sent.VoltageSquared);
    }

    protected override LineFlow FlowOn(int slot)
    {
        ref var line = ref _lines[slot];
        return new(line.Sent.PowerKw, line.Shared.LossKw, line.Shared.SlackKw, line.Sent.Rho);
    }

    protected override void OnStep(ReadOnlySpan<LineValues> incoming, in Measurement measured)
    {
        var errors = default(Errors);
        double admittance = 0;
        double weight = 0;
        double ratingCoupling = 0;
        double lossPrice = 0;
        int count = 0;
        for (int slot = 0; slot < LineCount; slot++)
        {
            if (IsConnected(slot))
            {
                ref var line = ref _lines[slot];
                var theirs = new EndValues(incoming[slot].First, incoming[slot].Second, incoming[slot].Third);
                errors.AddPower(line.Shared.Step(line.Sent, theirs)); // (S1) to (S5)
                admittance += 1 / line.Shared.Impedance;
                weight += line.Shared.Weight;
                lossPrice += line.Shared.MeanLossPrice;
                count++;
                if (Math.Abs(line.Sent.PowerKw) > NearRating * RatedKw(slot))
                {
                    double kwPerV2 = RatedKw(slot) / (2 * VoltageSquared);
                    ratingCoupling += kwPerV2 * kwPerV2;
                    weight += RatingWeight * Network.Price * kwPerV2 / (2 * VoltageSquared);
                }
            }
        }

        double priceAdmittance = PriceAdmittance * admittance + RatingAdmittance * ratingCoupling / weight;
        BalancePower(SourceImpedance / admittance, priceAdmittance, ref errors);
        double voltageError = StepVoltage(weight);
        AnswerLines(ref errors);

        double priceScale = Math.Clamp(LossPriceWeight * lossPrice / count, Network.LossFloorPrice, Network.Price);
        Imbalance = errors.PowerKw;
        Residual = Math.Max(Math.Max(errors.PowerKw / Network.PowerKw, errors.Price / priceScale), voltageError);
    }

    /// <summary>(S6) and (S7): finds the price at which the sources and the lines together meet the load.</summary>
    /// <param name="impedance">ε.</param>
    /// <param name="priceAdmittance">g.</param>
    /// <param name="errors">Takes what the terms in ε and g amount to, since they must vanish at rest.</param>
    private void BalancePower(double impedance, double priceAdmittance, ref Errors errors)
    {
        _balance.Clear();
        for (int slot = 0; slot < LineCount; slot++)
        {
            if (IsConnected(slot))
            {
                // A line supplies −P.
                ref var line = ref _lines[slot];
                var offer = line.Shared.Near;
                double z = line.Shared.Impedance;
                double limitKw = Math.Min(RatedKw(slot), MaxFlowKw(slot));
                line.Supply = _balance.Add((Price - offer.Price) / z - offer.PowerKw, 1 / z, -limitKw, limitKw);
            }
        }

        // Surplus supplies −u, at the marginal cost −(π_u + q_u u).
        int generation = AddSource(Generation, CostSlope, CostOffset, MinOutput, Capacity, impedance);
        int shed = AddSource(Shed, ShedSlope, Network.ShedPrice, 0, Sheddable, impedance);
        int surplus = AddSource(-Surplus, SurplusSlope, -Network.SurplusPrice, -MustRun, 0, impedance);

        double priceStep = _balance.Solve(Load, priceAdmittance);
        errors.AddPower(priceAdmittance * priceStep);
        errors.AddPrice(impedance * (_balance.SupplyKw(generation) - Generation));
        errors.AddPrice(impedance * (_balance.SupplyKw(shed) - Shed));
        errors.AddPrice(impedance * (_balance.SupplyKw(surplus) + Surplus));

        Price += priceStep;
        Generation = _balance.SupplyKw(generation);
        Shed = _balance.SupplyKw(shed);
        Surplus = Math.Abs(_balance.SupplyKw(surplus));
    }

    /// <summary>Adds a source that gives x now, at the marginal cost slope x + offset.</summary>
    private int AddSource(double x, double slope, double offset, double min, double max, double impedance)
    {
        double gain = 1 / (slope + impedance);
        return _balance.Add(x + gain * (Price - slope * x - offset), gain, min, max);
    }

    /// <summary>(S8): moves v to where the lines' pulls cancel. Returns its share of the residual.</summary>
    private double StepVoltage(double weight)
    {
        double v = VoltageSquared;
        double top = Network.VoltageV * Network.VoltageV;
        double netPull = Lift * Network.LossFloorPrice * Network.PowerKw / top;
        double allPull = netPull;
        double liftingPull = netPull;
        for (int slot = 0; slot < LineCount; slot++)
        {
            if (!IsConnected(slot))
            {
                continue;
            }

            ref var line = ref _lines[slot];
            var offer = line.Shared.Near;
            netPull += offer.Pull + line.Shared.Weight * (offer.VoltageSquared - v);
            allPull += line.Shared.TotalPull;
            liftingPull += Math.Abs(offer.Pull + line.Shared.Far.Pull) / 2;

            // A line at its rating carries more power at a higher voltage, which is worth its congestion price.
            double refusedKw = _balance.RefusedKw(line.Supply);
            if (refusedKw > 0 && RatedKw(slot) <= MaxFlowKw(slot))
            {
                double kwPerV2 = RatedKw(slot) / (2 * v);
                double pull = line.Shared.Impedance * refusedKw * kwPerV2;
                netPull += pull;
                allPull += pull;
                liftingPull += pull;
                weight += line.Shared.Impedance * kwPerV2 * kwPerV2;
            }
        }

        double min = LowestV * LowestV;
        double max = HighestV * HighestV;
        VoltageSquared = Math.Clamp(v + netPull / weight, min, max);

        // The step as it would be without rounding, which can swallow it whole.
        double step = Math.Abs(Math.Clamp(netPull / weight, min - v, max - v));
        double pullShare = step * weight / Math.Min(allPull, MaxPullPerLift * liftingPull);
        return Math.Max(VoltageStepWeight * step / top, VoltagePullWeight * Math.Min(1, pullShare));
    }

    /// <summary>(S9): what to send on each line.</summary>
    private void AnswerLines(ref Errors errors)
    {
        for (int slot = 0; slot < LineCount; slot++)
        {
            if (IsConnected(slot))
            {
                ref var line = ref _lines[slot];
                double sentKw = 0 - _balance.SupplyKw(line.Supply);
                double gapKw = line.Shared.Near.PowerKw - sentKw;
                double priceHere = line.Shared.Near.Price + line.Shared.Impedance * gapKw;
                line.Sent = new(RhoAt((priceHere + line.Shared.Far.Price) / 2), sentKw, VoltageSquared);
                errors.AddPower(gapKw);
                errors.AddPrice(line.Shared.Impedance * gapKw);
            }
        }
    }

    /// <summary>
    /// This end's half of the price of a line's loss, given the mean of the prices at the line's ends.
    /// </summary>
    private double RhoAt(double meanPrice) => Math.Max(0, Network.LossPrice(meanPrice)) / 2;

    /// <summary>The power at this end of a line that carries its rated current.</summary>
    private double RatedKw(int slot) =>
        double.IsFinite(RatingA(slot)) ? RatingA(slot) * Math.Sqrt(VoltageSquared) / 1000 : double.PositiveInfinity;

    private struct LineState
    {
        public SharedLine Shared;

        /// <summary>What this end last sent. The far end steps its copy of the line on exactly these bits.</summary>
        public EndValues Sent;

        /// <summary>The line's place in this round's <see cref="BusBalance"/>.</summary>
        public int Supply;
    }

    /// <summary>The largest errors of a round.</summary>
    private struct Errors
    {
        public double PowerKw;
        public double Price;

        public void AddPower(double kw) => PowerKw = Math.Max(PowerKw, Math.Abs(kw));

        public void AddPrice(double price) => Price = Math.Max(Price, Math.Abs(price));
    }
}
