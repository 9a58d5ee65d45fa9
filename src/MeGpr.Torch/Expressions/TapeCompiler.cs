using System.Reflection;
using System.Reflection.Emit;
using System.Runtime.CompilerServices;

namespace MeGpr.Torch.Expressions;

/// <summary>A stretch of a compiled tape. Registers carry what depends on the parameters alone, and values between pieces.</summary>
internal delegate void TapePiece(double time, ref double states, ref double inputs, ref double registers, ref double results);

/// <summary>Turns a tape into .NET code, once that is worth its cost. Thread-safe.</summary>
internal sealed class TapeCompiler
{
    private const int PieceLength = 300; // The JIT stops optimising a method with much over a thousand locals.

    // What compiling costs, in interpreted instructions: for the first tape in a process, for each tape, and for each instruction.
    private const long FirstCost = 2_000_000,
        TapeCost = 150_000,
        InstructionCost = 4_000;

    private static bool hasCompiled;

    private readonly Tape tape;
    private readonly bool[] varies;
    private readonly Lock gate = new();
    private long runs;

    public TapeCompiler(Tape tape)
    {
        (this.tape, varies) = (tape, new bool[tape.Instructions.Length]);
        List<int> once = [],
            each = [];
        for (var i = 0; i < varies.Length; i++)
        {
            var step = tape.Instructions[i];
            varies[i] =
                step.Op is Op.Time or Op.State or Op.Input || (HasOperands(step) && (varies[step.Left] || varies[step.Right]));
            (varies[i] ? each : once).Add(i);
        }

        (Uniform, Varying) = ([.. once], [.. each]);
    }

    /// <summary>The instructions that depend on constants and parameters alone.</summary>
    public int[] Uniform { get; }

    public int[] Varying { get; }

    /// <summary>Null until it is compiled.</summary>
    public TapePiece[]? Pieces { get; private set; }

    /// <summary>Compiles once interpreting has cost as much as that would, which is never worse than twice the best choice.</summary>
    public TapePiece[]? AfterRuns(int count) =>
        Interlocked.Add(ref runs, count) * Varying.Length
            > (hasCompiled ? TapeCost : FirstCost) + InstructionCost * Varying.Length
        && RuntimeFeature.IsDynamicCodeCompiled
            ? Compile()
            : Pieces;

    public TapePiece[] Compile()
    {
        lock (gate)
        {
            hasCompiled = true;
            return Pieces ??= Emit();
        }
    }

    private static bool HasOperands(Instruction step) => step.Op > Op.Input;

    private static void Address(ILGenerator code, int argument, int index)
    {
        code.Emit(OpCodes.Ldarg_S, (byte)argument);
        code.Emit(OpCodes.Ldc_I4, index * sizeof(double));
        code.Emit(OpCodes.Add);
    }

    private static void Apply(ILGenerator code, Op op)
    {
        OpCode? arithmetic = op switch
        {
            Op.Add => OpCodes.Add,
            Op.Subtract => OpCodes.Sub,
            Op.Multiply => OpCodes.Mul,
            Op.Divide => OpCodes.Div,
            _ => null,
        };
        if (arithmetic is { } opcode)
        {
            code.Emit(opcode);
            return;
        }

        // The JIT inlines the call and folds its switch, so every function has one definition.
        code.Emit(OpCodes.Ldc_I4, (int)op);
        code.Emit(OpCodes.Call, typeof(TapeCompiler).GetMethod(nameof(Compute), BindingFlags.NonPublic | BindingFlags.Static)!);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Compute(double a, double b, Op op) => Expr.Compute(op, a, b);

    private TapePiece[] Emit()
    {
        var chunks = Array
            .FindAll(Varying, i => HasOperands(tape.Instructions[i]))
            .Chunk(PieceLength)
            .DefaultIfEmpty([])
            .ToList();
        var (pieceOf, isKept) = (new int[varies.Length], new bool[varies.Length]);
        foreach (var (piece, chunk) in chunks.Index())
        {
            foreach (var i in chunk)
            {
                var step = tape.Instructions[i];
                pieceOf[i] = piece;
                isKept[step.Left] |= pieceOf[step.Left] != piece;
                isKept[step.Right] |= pieceOf[step.Right] != piece;
            }
        }

        return [.. chunks.Select((chunk, piece) => EmitPiece(chunk, isKept, register => pieceOf[register] == piece))];
    }

    private TapePiece EmitPiece(int[] chunk, bool[] isKept, Func<int, bool> isOwn)
    {
        const int Time = 1,
            States = 2,
            Inputs = 3,
            Registers = 4,
            Results = 5;
        var span = typeof(double).MakeByRefType();

        // A delegate that is closed over a first argument is called without a thunk.
        var method = new DynamicMethod(
            "Piece",
            null,
            [typeof(object), typeof(double), span, span, span, span],
            typeof(TapeCompiler).Module,
            skipVisibility: true
        );
        var (code, locals) = (method.GetILGenerator(), new Dictionary<int, LocalBuilder>());
        var outputs = Enumerable.Range(0, tape.Outputs.Length).Where(k => isOwn(tape.Outputs[k])).ToLookup(k => tape.Outputs[k]);
        foreach (var i in chunk)
        {
            Load(tape.Instructions[i].Left);
            Load(tape.Instructions[i].Right);
            Apply(code, tape.Instructions[i].Op);
            code.Emit(OpCodes.Stloc, locals[i] = code.DeclareLocal(typeof(double)));
            if (isKept[i])
            {
                Store(Registers, i, i);
            }

            StoreOutputs(i);
        }

        foreach (var register in outputs.Select(group => group.Key).Where(register => !locals.ContainsKey(register)))
        {
            StoreOutputs(register);
        }

        code.Emit(OpCodes.Ret);
        return method.CreateDelegate<TapePiece>(this);

        void StoreOutputs(int register)
        {
            foreach (var k in outputs[register])
            {
                Store(Results, k, register);
            }
        }

        void Store(int argument, int index, int register)
        {
            Address(code, argument, index);
            Load(register);
            code.Emit(OpCodes.Stind_R8);
        }

        void Load(int register)
        {
            var step = tape.Instructions[register];
            if (locals.TryGetValue(register, out var local))
            {
                code.Emit(OpCodes.Ldloc, local);
            }
            else if (step.Op == Op.Time)
            {
                code.Emit(OpCodes.Ldarg_S, (byte)Time);
            }
            else
            {
                var isVariable = step.Op is Op.State or Op.Input;
                Address(
                    code,
                    !isVariable ? Registers
                        : step.Op == Op.State ? States
                        : Inputs,
                    isVariable ? step.Left : register
                );
                code.Emit(OpCodes.Ldind_R8);
            }
        }
    }
}
