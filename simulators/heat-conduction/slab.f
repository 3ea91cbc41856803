C     SLAB - TRANSIENT HEAT CONDUCTION THROUGH A STEEL WALL.
C
C     RHOC DT/DT = D/DX ( K(T) DT/DX ),  K(T) = CK0 (1 + BETA (T - T0))
C     A HEAT FLUX BC(1) IN W/M**2 ENTERS THE LEFT FACE. THE RIGHT FACE
C     LOSES HFILM (T - BC(2)) TO A COOLANT. TEMPERATURES ARE IN KELVIN.
C     FINITE VOLUMES, BACKWARD EULER, PICARD ITERATION ON K(T).
C
C     THE LINES ADDED FOR THE KIT ARE TAGGED IN COLUMNS 73 TO 80.
C     EVERY FOURTH NODE IS OBSERVED.
C
      PROGRAM SLAB
      USE OPINF                                                         +KIT
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      TYPE(OPINF_KIT) KIT                                               +KIT
      PARAMETER (N = 101)
      COMMON /FIELD/ T(N), TIME
      COMMON /PROPS/ CK0, BETA, RHOC, T0, THICK, DT
      COMMON /BOUND/ BC(2), HFILM
      KIT = OPINF_CREATE('heat-conduction', 26, 2, 2, DT)               +KIT
      CALL OPINF_SET(KIT, 'input_labels', 'heat_flux, coolant')         +KIT
      CALL OPINF_SET(KIT, 'output_labels', 'hot_face, cold_face')       +KIT
      DO WHILE (OPINF_NEXT(KIT))                                        +KIT
         IF (OPINF_IS_RESET(KIT)) THEN                                  +KIT
            CALL INIT
            HFILM = OPINF_PARAMETER(KIT, 'film_coefficient', HFILM)     +KIT
            CALL OPINF_READ_STATE(KIT, T(1:N:4))                        +KIT
         ELSE                                                           +KIT
            CALL OPINF_READ_INPUTS(KIT, BC)                             +KIT
            CALL TSTEP(IERR)
            IF (IERR .NE. 0) CALL OPINF_DIVERGED(KIT, 'NO SOLUTION')    +KIT
         END IF                                                         +KIT
         CALL OPINF_WRITE(KIT, T(1:N:4), (/ T(1), T(N) /))              +KIT
      END DO
      CALL OPINF_CLOSE(KIT)                                             +KIT
      END
C
      BLOCK DATA STEEL
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      COMMON /PROPS/ CK0, BETA, RHOC, T0, THICK, DT
      DATA CK0 /15.0D0/, BETA /1.0D-3/, RHOC /3.8D6/, T0 /300.0D0/
      DATA THICK /0.02D0/, DT /1.0D0/
      END
C
C     COLD START
C
      SUBROUTINE INIT
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      PARAMETER (N = 101)
      COMMON /FIELD/ T(N), TIME
      COMMON /PROPS/ CK0, BETA, RHOC, T0, THICK, DT
      COMMON /BOUND/ BC(2), HFILM
      DO 10 I = 1, N
         T(I) = T0
   10 CONTINUE
      TIME = 0.0D0
      BC(1) = 0.0D0
      BC(2) = T0
      HFILM = 2000.0D0
      RETURN
      END
C
C     ONE TIME STEP. IERR = 1 IF THE ITERATION DOES NOT SETTLE ABOVE 0 K
C
      SUBROUTINE TSTEP(IERR)
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      PARAMETER (N = 101, MAXIT = 50, TOL = 1.0D-12)
      COMMON /FIELD/ T(N), TIME
      DIMENSION TOLD(N), DIAG(N), OFF(N), RHS(N)
      COMMON /PROPS/ CK0, BETA, RHOC, T0, THICK, DT
      IERR = 1
      DO 10 I = 1, N
         TOLD(I) = T(I)
   10 CONTINUE
      DO 30 IT = 1, MAXIT
         CALL ASSEMB(TOLD, DIAG, OFF, RHS)
         CALL THOMAS(N, DIAG, OFF, RHS)
         CHANGE = 0.0D0
         DO 20 I = 1, N
            IF (.NOT. (RHS(I) .GT. 0.0D0)) RETURN
            CHANGE = MAX(CHANGE, ABS(RHS(I) - T(I)) / RHS(I))
            T(I) = RHS(I)
   20    CONTINUE
         IF (CHANGE .LT. TOL) GO TO 40
   30 CONTINUE
      RETURN
   40 IERR = 0
      TIME = TIME + DT
      RETURN
      END
C
C     THE SYMMETRIC TRIDIAGONAL SYSTEM, WITH K AT THE LATEST ITERATE
C
      SUBROUTINE ASSEMB(TOLD, DIAG, OFF, RHS)
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      PARAMETER (N = 101)
      COMMON /FIELD/ T(N), TIME
      COMMON /PROPS/ CK0, BETA, RHOC, T0, THICK, DT
      COMMON /BOUND/ BC(2), HFILM
      DIMENSION TOLD(N), DIAG(N), OFF(N), RHS(N)
      DX = THICK / DBLE(N - 1)
      DO 10 I = 1, N
         DIAG(I) = RHOC * DX / DT
         IF (I .EQ. 1 .OR. I .EQ. N) DIAG(I) = 0.5D0 * DIAG(I)
         RHS(I) = DIAG(I) * TOLD(I)
   10 CONTINUE
      DO 20 I = 1, N - 1
         G = CK0 * (1.0D0 + BETA * (0.5D0 * (T(I) + T(I+1)) - T0)) / DX
         OFF(I) = -G
         DIAG(I) = DIAG(I) + G
         DIAG(I+1) = DIAG(I+1) + G
   20 CONTINUE
      RHS(1) = RHS(1) + BC(1)
      DIAG(N) = DIAG(N) + HFILM
      RHS(N) = RHS(N) + HFILM * BC(2)
      RETURN
      END
C
C     THOMAS ALGORITHM. THE SOLUTION REPLACES RHS
C
      SUBROUTINE THOMAS(N, DIAG, OFF, RHS)
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      DIMENSION DIAG(N), OFF(N), RHS(N)
      DO 10 I = 2, N
         W = OFF(I-1) / DIAG(I-1)
         DIAG(I) = DIAG(I) - W * OFF(I-1)
         RHS(I) = RHS(I) - W * RHS(I-1)
   10 CONTINUE
      RHS(N) = RHS(N) / DIAG(N)
      DO 20 I = N - 1, 1, -1
         RHS(I) = (RHS(I) - OFF(I) * RHS(I+1)) / DIAG(I)
   20 CONTINUE
      RETURN
      END
